"""What a file of behaviors binds at its top level, found without running it."""

from __future__ import annotations

import ast
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

from .source import Source

Function: TypeAlias = ast.FunctionDef | ast.AsyncFunctionDef

KINDS = ("guard", "action", "assign", "service", "delay", "expression")


@dataclass(frozen=True, slots=True)
class Binding:
    """One place that gives a name its value."""

    node: ast.stmt | ast.expr | ast.alias
    value: Function | ast.expr | None = None
    """The function or expression, where that is plain to see."""
    origin: tuple[str, str | None] | None = None
    """For an import: the module as written, and the name from it unless it is whole."""
    wrapped: bool = False
    """Whether a decorator may have changed how it is called."""


class Registration(NamedTuple):
    registry: str
    """The expression before `.guard`."""
    kind: str
    name: str | None
    """Its name in the chart, if it is given one."""
    function: str
    binding: Binding


@dataclass
class Survey:
    source: Source
    bindings: dict[str, list[Binding]] = field(default_factory=dict)
    """Several for a name that is bound in the branches of an `if` or a `try`."""
    for_typing: dict[str, list[Binding]] = field(default_factory=dict)
    """Those under `if TYPE_CHECKING`."""
    registrations: list[Registration] = field(default_factory=list)
    registry: str | None = None
    """The registry that new functions should join."""
    stars: list[ast.ImportFrom] = field(default_factory=list)
    methods: dict[str, tuple[str, Function]] = field(default_factory=dict)
    """Those that could take a context and an event, each with the name of its class."""
    used: set[str] = field(default_factory=set)
    """Every name that is read anywhere in the file."""


def survey(source: Source) -> Survey:
    found = Survey(source)
    _Surveyor(found).block(source.tree.body, certain=True)
    for statement in source.tree.body:
        itself = getattr(statement, "name", None)  # recursion is not a use
        found.used.update(
            node.id
            for node in ast.walk(statement)
            if isinstance(node, ast.Name)
            and isinstance(node.ctx, ast.Load)
            and node.id != itself
        )
    if found.registrations:
        found.registry = found.registrations[-1].registry
    return found


def is_main_guard(node: ast.stmt) -> bool:
    return isinstance(node, ast.If) and ast.unparse(node.test) in (
        "__name__ == '__main__'",
        "'__main__' == __name__",
    )


def module_of(node: ast.ImportFrom) -> str:
    return "." * node.level + (node.module or "")


def _last_name(node: ast.expr) -> str:
    return node.attr if isinstance(node, ast.Attribute) else getattr(node, "id", "")


class _Surveyor:
    def __init__(self, found: Survey) -> None:
        self.found = found

    def block(self, statements: Iterable[ast.AST], certain: bool = False) -> None:
        for node in statements:
            match node:
                case ast.FunctionDef() | ast.AsyncFunctionDef():
                    self.function(node, certain)
                case ast.ClassDef(name=name):
                    self.bind(name, Binding(node), certain)
                    self.methods(node)
                case ast.Import() | ast.ImportFrom():
                    self.imports(node, certain)
                case ast.Assign(targets=targets, value=value):
                    self.assignment(targets, value, certain)
                case ast.AnnAssign(target=target, value=ast.expr() as value):
                    self.assignment([target], value, certain)
                case ast.Expr(value=value):
                    self.call(value)
                case ast.Delete(targets=targets) if certain:
                    for deleted in targets:
                        self.found.bindings.pop(getattr(deleted, "id", ""), None)
                case ast.If() if is_main_guard(node):
                    self.block(node.orelse)
                case ast.If(test=test) if _last_name(test) == "TYPE_CHECKING":
                    typed = Survey(self.found.source, self.found.for_typing)
                    _Surveyor(typed).block(node.body)
                    self.block(node.orelse, certain)
                case ast.stmt() | ast.ExceptHandler() | ast.match_case():
                    self.block(ast.iter_child_nodes(node))

    def bind(self, name: str, binding: Binding, certain: bool) -> None:
        others = [] if certain else self.found.bindings.get(name, [])
        self.found.bindings[name] = [*others, binding]

    def methods(self, owner: ast.ClassDef) -> None:
        for node in owner.body:
            if isinstance(node, Function):
                is_static = "staticmethod" in map(_last_name, node.decorator_list)
                positional = len(node.args.posonlyargs) + len(node.args.args)
                if node.args.vararg or positional >= (2 if is_static else 3):
                    self.found.methods[node.name] = owner.name, node

    def imports(self, node: ast.Import | ast.ImportFrom, certain: bool) -> None:
        for alias in node.names:
            if isinstance(node, ast.Import):
                name = alias.asname or alias.name.partition(".")[0]
                module = alias.name if alias.asname else name
                self.bind(name, Binding(alias, origin=(module, None)), certain)
            elif alias.name == "*":
                self.found.stars.append(node)
            else:
                binding = Binding(alias, origin=(module_of(node), alias.name))
                self.bind(alias.asname or alias.name, binding, certain)

    def assignment(
        self, targets: list[ast.expr], value: ast.expr, certain: bool
    ) -> None:
        self.call(value)
        for target in targets:
            if isinstance(target, ast.Name):
                self.bind(target.id, self.resolve(target, value), certain)
                if isinstance(value, ast.Call) and _last_name(value.func) == "Registry":
                    self.found.registry = target.id
                continue
            for inner in ast.walk(target):
                if isinstance(inner, ast.Name) and isinstance(inner.ctx, ast.Store):
                    self.bind(inner.id, Binding(inner), certain)

    def resolve(self, node: ast.expr, value: ast.expr) -> Binding:
        """Another name for a function of this file is called as that function is."""
        match self.found.bindings.get(getattr(value, "id", "")):
            case [only] if only.value is not None:
                return replace(only, node=node)
        return Binding(node, value)

    def function(self, node: Function, certain: bool) -> None:
        uses = [self.registering(decorator) for decorator in node.decorator_list]
        wrapped = any(
            use is None and _last_name(decorator) != "assign"
            for use, decorator in zip(uses, node.decorator_list, strict=True)
        )
        binding = Binding(node, node, wrapped=wrapped)
        self.bind(node.name, binding, certain)
        self.found.registrations += [
            Registration(*use, node.name, binding) for use in uses if use
        ]

    def call(self, node: ast.expr) -> None:
        """`registry.guard(function)`, or `registry.guard("name")(function)`."""
        if isinstance(node, ast.Call) and node.args:
            function = node.args[-1]
            use = self.registering(node) or self.registering(node.func)
            if use and not isinstance(function, ast.Constant):
                binding = self.resolve(function, function)
                self.found.registrations.append(
                    Registration(*use, _last_name(function), binding)
                )

    def registering(self, node: ast.expr) -> tuple[str, str, str | None] | None:
        """The registry, kind and name of `registry.guard` or `registry.guard(...)`."""
        given: list[ast.expr] = []
        if isinstance(node, ast.Call):
            given = [k.value for k in node.keywords if k.arg == "name"] or node.args[:1]
            node = node.func
        if not isinstance(node, ast.Attribute) or node.attr not in KINDS:
            return None
        receiver = ast.unparse(node.value)
        for binding in self.found.bindings.get(receiver, []):
            if binding.origin and binding.origin[0].startswith("crucible_runtime"):
                return None  # `crucible_runtime.assign` only marks a function
        match given and self.resolve(node, given[0]).value:
            case ast.Constant(value=str(name)):
                return receiver, node.attr, name
        return receiver, node.attr, None
