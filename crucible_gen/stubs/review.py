"""Comparing the behaviors that a chart names with those that a file has."""

from __future__ import annotations

import ast
from collections.abc import Iterator

from ..analysis.behaviors import Signature, signatures
from ..diagnostics import Diagnostic, nearest, quote
from ..model import Chart
from ..spelling.namer import attributes
from .calls import Fault, faults
from .modules import is_standard
from .survey import Binding, Registration, Survey, module_of

_DATA = (ast.Constant, ast.JoinedStr, ast.List, ast.Tuple, ast.Set, ast.Dict)


def role(signature: Signature) -> str:
    return f"the {' and '.join(signature.kinds)} {quote(signature.name)}"


def review(chart: Chart, file: Survey) -> Review:
    wanted = signatures(chart)
    names = attributes(signature.name for signature in wanted)
    found = Review(file, names, chart.semantics != "crucible")
    for signature in wanted:
        found.look_for(signature)
    found.diagnostics += found.orphans()
    return found


class Review:
    def __init__(
        self, file: Survey, attributes: dict[str, str], mixes_assigns: bool
    ) -> None:
        self.attributes = attributes
        self.missing: list[Signature] = []
        """Those that can be given a stub."""
        self.diagnostics: list[Diagnostic] = []
        self._file = file
        self._mixes_assigns = mixes_assigns
        self._stars = [s for s in file.stars if not _is_library(module_of(s))]
        self._registered: dict[str, list[Registration]] = {}
        """By the name in the chart. Each is taken out when the chart turns out to use it."""
        by_attribute = {attribute: name for name, attribute in attributes.items()}
        for each in file.registrations:
            name = each.function if each.name is None else each.name
            self._registered.setdefault(by_attribute.get(name, name), []).append(each)
        self._in_registry = {file.registry, *[r.function for r in file.registrations]}
        """The names that stand for the registry, or for what it has under another name."""

    def look_for(self, signature: Signature) -> None:
        attribute = self.attributes[signature.name]
        bindings = self._file.bindings.get(attribute, [])
        clashes = [_not_a_behavior(signature, binding) for binding in bindings]
        if registered := self._registered.pop(signature.name, None):
            self._check_registered(signature, registered)
        elif signature.is_standard and not bindings:
            pass
        elif attribute in self._in_registry:
            self.missing.append(signature)
        elif not all(clashes):
            for binding in bindings:
                self._mismatch(signature, binding, *faults(signature, binding))
            if self._file.registry and attribute not in self._file.used:
                self.diagnostics.append(self._unregistered(signature, bindings[-1]))
        elif self._file.registry:  # there a function can have any name
            self.missing.append(signature)
        elif bindings:
            self.diagnostics.append(
                Diagnostic(
                    "behavior-clash",
                    f"{role(signature)} needs the name {attribute}, which is {clashes[-1]}",
                    self._file.source.locate(bindings[-1].node),
                    help="give this another name, and run crucible stubs again",
                )
            )
        elif attribute in self._file.methods:
            owner, method = self._file.methods[attribute]
            self.diagnostics.append(
                Diagnostic(
                    "behavior-in-class",
                    f"{role(signature)} is a method of {owner}, so it gets no stub "
                    "and is not checked",
                    self._file.source.locate(method),
                    "warning",
                    note="stubs are functions at the top level of the file",
                    help=f"give quench an instance of {owner}, and move any new stubs "
                    "into the class; or make this a function",
                )
            )
        elif self._stars:
            self.diagnostics.append(
                Diagnostic(
                    "missing-behavior",
                    f"{role(signature)} has no function, unless this imports {attribute}",
                    self._file.source.locate(self._stars[-1]),
                    note="no stub is added, since it might hide the real function",
                    help="import by name instead of with *",
                )
            )
        else:
            self.missing.append(signature)

    def report_missing(self, signature: Signature) -> Diagnostic:
        return Diagnostic(
            "missing-behavior",
            f"{role(signature)} has no function in {self._file.source.path}",
            signature.mentions[0].ref.site.locate(),
            help=f"run without --check to add {self.attributes[signature.name]}()",
        )

    def _unregistered(self, signature: Signature, binding: Binding) -> Diagnostic:
        """Only a warning, since the module may be what is given to `quench`."""
        return Diagnostic(
            "unregistered-behavior",
            f"{role(signature)} is in this file, but not in {self._file.registry}",
            self._file.source.locate(binding.node),
            "warning",
            help=f"register it with {self._file.registry}.{signature.kinds[0]}",
        )

    def _check_registered(
        self, signature: Signature, found: list[Registration]
    ) -> None:
        for kind in signature.kinds:
            kinds = (
                kind,
                "assign" if self._mixes_assigns and kind == "action" else kind,
            )
            if not (matching := [each for each in found if each.kind in kinds]):
                last = found[-1]
                what = f"is registered with {last.registry}.{last.kind}"
                advice = f"register it with {last.registry}.{kind}"
                self._mismatch(signature, last.binding, Fault(what, advice))
            # Each role may have a function of its own.
            mentions = [m for m in signature.mentions if m.kind == kind]
            part = Signature(signature.name, mentions)
            for each in matching:
                self._mismatch(part, each.binding, *faults(part, each.binding))

    def _mismatch(self, signature: Signature, binding: Binding, *found: Fault) -> None:
        self.diagnostics += [
            Diagnostic(
                "signature-mismatch",
                f"{role(signature)} {fault.what}",
                self._file.source.locate(fault.parameter or binding.node),
                help=fault.advice,
            )
            for fault in found
        ]

    def orphans(self) -> Iterator[Diagnostic]:
        for name, registered in self._registered.items():
            for each in registered:
                advice = "delete it if no other chart uses it"
                yield self._orphan(quote(name), name, each.binding, advice)
        if self._file.registry:  # what is not registered is a helper
            return
        wanted = {*self.attributes.values(), *self._file.used}
        for name, (*_, binding) in self._file.bindings.items():
            if binding.node is binding.value and name[0] != "_" and name not in wanted:
                advice = "delete it, or begin its name with _ if it is a helper"
                yield self._orphan(f"{name}()", name, binding, advice)

    def _orphan(
        self, shown: str, name: str, binding: Binding, advice: str
    ) -> Diagnostic:
        missing = [signature.name for signature in self.missing]
        if self._file.registry and (near := nearest(name, missing)):
            advice = f"did you mean {quote(near)}?"
        elif near := nearest(name, [self.attributes[each] for each in missing]):
            advice = f"did you mean {near}()?"
        return Diagnostic(
            "orphan-behavior",
            f"the chart does not use {shown}",
            self._file.source.locate(binding.node),
            "warning",
            help=advice,
        )


def _is_library(module: str) -> bool:
    return is_standard(module) or module.partition(".")[0] == "crucible_runtime"


def _not_a_behavior(signature: Signature, binding: Binding) -> str | None:
    """What the name stands for, if that plainly was not written for a chart."""
    constant = binding.value.value if isinstance(binding.value, ast.Constant) else None
    if signature.kinds == ["delay"] and type(constant) in (int, float):
        return None
    if binding.origin:
        module, name = binding.origin
        if name is None:
            return "a module here"
        if _is_library(module) and not getattr(binding.node, "asname", None):
            return f"imported from {module} here"
    return "a value that cannot be called" if isinstance(binding.value, _DATA) else None
