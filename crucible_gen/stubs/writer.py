"""The text of new stubs, and the imports that they need in the file they will join."""

from __future__ import annotations

import builtins
from collections.abc import Container
from dataclasses import replace
from typing import NamedTuple

from ..analysis.behaviors import Signature, signatures
from ..diagnostics import Diagnostic
from ..emit.signatures import declare
from ..model import Chart, PyType
from ..spelling.characters import is_printable
from ..spelling.literals import literal
from ..spelling.namer import attributes
from .modules import Place
from .review import role
from .survey import Survey

_NEEDS_CONTEXT_TYPE = (
    "Call quench(..., context_type=Context): without that, the context is a dict."
)


def _originals(signature: Signature) -> list[str]:
    """The SCXML that a behavior stands in for, as comments that no tool will act on."""
    texts = dict.fromkeys(m.original for m in signature.mentions if m.original)
    lines = [line for text in texts for line in text.expandtabs(4).splitlines()]
    shown = ["".join(map(_shown, line)) for line in lines]
    comments = [f"    # | {line}".rstrip() for line in shown]
    return ["    # It stands in for:", *comments] if comments else []


def _shown(character: str) -> str:
    is_plain = is_printable(character) and character != "#"
    return character if is_plain else ascii(character)[1:-1].replace("#", "\\x23")


class Import(NamedTuple):
    module: str
    name: str | None
    """None for the whole module."""
    alias: str | None = None


class Writer:
    def __init__(
        self, chart: Chart, file: Survey, place: Place, machine: str | None
    ) -> None:
        self.imports: list[Import] = []
        self.added: list[str] = []
        self.warnings: list[Diagnostic] = []
        self.note = ""
        """What has to be done for the stubs' annotations to be true."""
        self._chart, self._file, self._place, self._machine = (
            chart,
            file,
            place,
            machine,
        )
        self._functions = set(attributes(s.name for s in signatures(chart)).values())
        self._taken = {*file.bindings, *file.for_typing}
        self._local: dict[tuple[str, str | None], str] = {}
        for name, (*_, last) in (file.for_typing | file.bindings).items():
            if last.origin:
                module, member = last.origin
                self._local[place.absolute(module), member] = name
            else:
                self._local[place.module, name] = name
        self._lazy = ("__future__", "annotations") in self._local

    def stub(self, signature: Signature, attribute: str) -> str:
        # Asking for a type imports it, and a service has no use for Event.
        event = ""
        if "service" in signature.kinds:
            signature = replace(signature, payload=None)
        else:
            event = self._name("crucible_runtime", "Event")
        context = self._context()
        parameters, result, remark = declare(
            signature, context=context, event=event, spell=self._spell, default="None"
        )
        if event and self._is_absent(event):  # so its payload is quoted along with it
            label, _, hint = parameters[1].partition(": ")
            parameters[1] = f"{label}: " + literal(hint.replace('"', ""))
        name, lines = attribute, []
        if registry := self._file.registry:
            lines = [
                f"@{registry}.{k}({literal(signature.name)})" for k in signature.kinds
            ]
            if name in self._taken or self._hides(name):
                name = self._unused(f"{name}_{signature.kinds[0]}")
        elif self._hides(name):
            self.warnings.append(
                Diagnostic(
                    "hidden-builtin",
                    f"the stub of {role(signature)} hides the built-in {name}, "
                    f"which {self._place.path} uses",
                    signature.mentions[0].ref.site.locate(),
                    "warning",
                    help=f"write builtins.{name} there, or rename the behavior",
                )
            )
        self.added.append(name)
        error = self._builtin("NotImplementedError", [p.name for p in signature.params])
        lines += [
            f"def {name}({', '.join(parameters)}) -> {result}:",
            f"    # {remark}",
            *_originals(signature),
            f"    raise {error}({literal(f'{name} is not written yet')})",
        ]
        return "\n".join(lines) + "\n"

    def _hides(self, name: str) -> bool:
        return name in self._file.used and hasattr(builtins, name)

    def _context(self) -> str:
        named = self._chart.context_class
        if named is None and self._chart.schema is not None and self._machine:
            name = self._name(self._machine, "Context")
            self.note = _NEEDS_CONTEXT_TYPE
            return self._deferred(name, [name])
        return self._spell(named or PyType("Any"))

    def _spell(self, hint: PyType) -> str:
        names: list[str] = []

        def name_of(module: str, qualified: str) -> str:
            if not module and qualified != "Any":
                return self._builtin(qualified)
            outer, dot, inner = qualified.partition(".")
            names.append(self._name(module or "typing", outer))
            return names[-1] + dot + inner

        text = (hint if hint.is_valid else PyType("Any")).render(name_of)
        return self._deferred(text, names)

    def _deferred(self, hint: str, names: list[str]) -> str:
        return literal(hint) if any(map(self._is_absent, names)) else hint

    def _is_absent(self, name: str) -> bool:
        """Whether an annotation would be evaluated with a name that only checkers import."""
        file = self._file
        return name in file.for_typing and name not in file.bindings and not self._lazy

    def _builtin(self, name: str, parameters: Container[str] = ()) -> str:
        if name in self._functions or name in self._taken or name in parameters:
            return f"{self._name('builtins', None)}.{name}"
        return name

    def _name(self, module: str, member: str | None) -> str:
        """What the file calls a module or something in it, imported if need be."""
        key = self._place.absolute(module), member
        if key not in self._local:
            wanted = member or module
            # Never a name that a behavior could have, in this chart or a later one.
            name = f"_{wanted}" if attributes([wanted])[wanted] == wanted else wanted
            self._local[key] = name = self._unused(name)
            self.imports.append(
                Import(module, member, None if name == wanted else name)
            )
        return self._local[key]

    def _unused(self, name: str) -> str:
        while name in self._taken or name in self._functions or hasattr(builtins, name):
            name += "_"
        self._taken.add(name)
        return name
