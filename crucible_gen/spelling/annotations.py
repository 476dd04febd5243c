"""Types as they are spelt in a module, and the imports that they need."""

from __future__ import annotations

from collections.abc import Container

from ..model import PyType
from .namer import Namer

_OURS = ("_Untyped", "_UntypedInstance", "_CHART", "_STEPS", "_EFFECTS")


class Annotations:
    def __init__(self) -> None:
        self.modules: set[str] = set()
        """Standard modules that are needed at run time, each as `_name`."""
        self.imports: dict[tuple[str, str], str] = {}
        """The alias of each of the user's classes. Only a type checker imports them."""
        self._namer = Namer()
        for name in _OURS:
            self._namer.unique(name)

    def builtin(self, name: str, shadows: Container[str]) -> str:
        """A method or field called `int` hides the type from the rest of its class."""
        if name not in shadows or not name.islower():
            return name
        self.modules.add("builtins")
        return f"_builtins.{name}"

    def spell(self, hint: PyType, shadows: Container[str] = ()) -> str:
        def name_of(module: str, qualified: str) -> str:
            if not module:
                return self.builtin(qualified, shadows)
            name, dot, inner = qualified.partition(".")
            if (module, name) not in self.imports:
                alias = name.lstrip("_")
                alias = f"_{alias[:1].upper()}{alias[1:]}"
                self.imports[module, name] = self._namer.unique(alias)
            return self.imports[module, name] + dot + inner

        return hint.render(name_of) if hint.is_valid else "Any"
