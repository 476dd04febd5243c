"""A precedence-climbing parser for ECMAScript's expressions and plain assignments."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple, NoReturn

from .js_tokens import RESERVED, Scanner, Token, unreadable
from .refusals import DEPTH, TOO_DEEP, Refusal, check_depth, remembered, shown

_LEVELS = (
    *("??", "||", "&&", "|", "^", "&", "== != === !=="),
    *("< <= > >= in instanceof", "<< >> >>>", "+ -", "* / %", "**"),
)
_PRECEDENCE = {
    symbol: level for level, row in enumerate(_LEVELS, 1) for symbol in row.split()
}
_LOGICAL = ("??", "||", "&&")
_CONTROL = ("if", "for", "while", "do", "switch", "try", "throw", "class")
_UPDATES = {f"{s}=" for s in (*"+-*/%&|^", "**", "<<", ">>", ">>>", *_LOGICAL)}


class Node(NamedTuple):
    """`value` is a literal's value, a name or an operator."""

    kind: str
    value: Any = None
    parts: tuple[Node, ...] = ()


class Statement(NamedTuple):
    target: Node
    value: Node
    declares: bool


HOLE = Node("hole")
"""In the second part of an `optional` node, the value of its first."""


@remembered
def parse_expression(source: str) -> Node:
    parser = _Parser(source)
    node = parser.expression()
    parser.accept(";")
    if parser.token.kind != "end":
        parser.unexpected()
    return _checked(node)


@remembered
def parse_script(source: str) -> tuple[Statement, ...]:
    statements = tuple(_Parser(source).statements())
    for statement in statements:
        _checked(statement.target)
        _checked(statement.value)
    return statements


def _checked(node: Node) -> Node:
    check_depth(node, lambda each: each.parts, DEPTH)
    return node


class _Parser:
    def __init__(self, source: str) -> None:
        self.scanner = Scanner(source)
        self.token = self.scanner.next()
        self.depth = 0

    def take(self) -> Token:
        taken, self.token = self.token, self.scanner.next()
        return taken

    def accept(self, *texts: str) -> str:
        return self.take().text if self.token.text in texts else ""

    def expect(self, text: str) -> None:
        if not self.accept(text):
            self.unexpected()

    def unexpected(self) -> NoReturn:
        if self.token.kind == "end":
            unreadable("it ends too soon")
        unreadable(f"unexpected {shown(self.token.text)}")

    def name(self) -> str:
        if self.token.kind != "name":
            self.unexpected()
        return self.take().text

    def statements(self) -> Iterator[Statement]:
        while self.token.kind != "end":
            if self.accept(";"):
                continue
            if self.token.text in _CONTROL:
                raise Refusal("the script does more than assign")
            keyword = self.accept("var", "let", "const")
            while True:
                yield from self.declaration(keyword) if keyword else self.assignment()
                if not self.accept(","):
                    break
            if self.token.text not in (";", "") and not self.token.starts_line:
                self.unexpected()

    def declaration(self, keyword: str) -> Iterator[Statement]:
        target = Node("name", self.name())
        if self.token.text == "=":
            yield from self.assigned(target)
        else:  # `var a` keeps the value that `a` has
            value = Node("kept", target.value) if keyword == "var" else Node("literal")
            yield Statement(target, value, True)

    def assignment(self) -> Iterator[Statement]:
        step = self.accept("++", "--")
        target = self.postfix()
        if not step and not self.token.starts_line:
            step = self.accept("++", "--")
        if step:
            parts = Node("unary", "+", (target,)), Node("literal", 1)
            yield Statement(target, Node("binary", step[0], parts), False)
        elif symbol := self.accept(*_UPDATES)[:-1]:
            kind = "logical" if symbol in _LOGICAL else "binary"
            yield Statement(
                target, Node(kind, symbol, (target, self.expression())), False
            )
        elif self.token.text == "=":
            yield from self.assigned(target)
        else:
            raise Refusal("the script does more than assign")

    def assigned(self, target: Node) -> Iterator[Statement]:
        chain = [target]
        while self.accept("="):
            chain.append(self.expression())
        *targets, value = chain
        if len(targets) > 1 and any(each.kind != "name" for each in targets):
            raise Refusal("a chain of assignments can only set variables")
        for each in reversed(targets):
            yield Statement(each, value, True)
            value = each

    def descend(self) -> None:
        self.depth += 1
        if self.depth > DEPTH:
            raise Refusal(TOO_DEEP)

    def expression(self) -> Node:
        self.descend()
        node = self.binary(1)
        if self.accept("=>"):
            parameter = node.parts[0] if node.kind == "group" else node
            if parameter.kind != "name" or self.token.text == "{":
                raise Refusal("an arrow function can only be `name => expression`")
            node = Node("arrow", parameter.value, (self.expression(),))
        elif self.accept("?"):
            chosen = self.expression()
            self.expect(":")
            node = Node("choice", None, (node, chosen, self.expression()))
        self.depth -= 1
        return node

    def binary(self, lowest: int) -> Node:
        left = self.unary()
        while (level := _PRECEDENCE.get(self.token.text, 0)) >= lowest:
            symbol = self.take().text
            if symbol == "**" and left.kind == "unary":
                unreadable("a sign before ** needs parentheses")
            self.descend()
            parts: tuple[Node, ...] = left, self.binary(level + (symbol != "**"))
            self.depth -= 1
            if symbol not in _LOGICAL:
                left = Node("binary", symbol, parts)
                continue
            symbols = {
                symbol,
                *(part.value for part in parts if part.kind == "logical"),
            }
            if "??" in symbols and len(symbols) > 1:
                unreadable("?? beside && or || needs parentheses")
            if left.kind == "logical" and left.value == symbol:
                parts = *left.parts, parts[1]
            left = Node("logical", symbol, parts)
        return left

    def unary(self) -> Node:
        if symbol := self.accept("!", "-", "+", "~", "typeof"):
            self.descend()
            node = Node("unary", symbol, (self.unary(),))
            self.depth -= 1
            return node
        if self.token.text not in ("++", "--"):
            node = self.postfix()
            if self.token.text not in ("++", "--") or self.token.starts_line:
                return node
        raise Refusal("an expression cannot change a variable", "use <assign>")

    def postfix(self) -> Node:
        node, base = self.primary(), None
        while mark := self.accept(".", "[", "(", "?."):
            if mark == "?.":
                base = Node("optional", None, (base, node)) if base else node
                node, mark = HOLE, self.accept("[") or "."
            if mark == ".":
                node = Node("dot", self.name(), (node,))
            elif mark == "[":
                node = Node("index", None, (node, self.expression()))
                self.expect("]")
            else:
                node = Node("call", None, (node, *self.listed(")")))
        return Node("optional", None, (base, node)) if base else node

    def primary(self) -> Node:
        if self.token.kind in ("number", "string"):
            return Node("literal", self.take().value)
        if self.token.kind == "name" and self.token.text not in RESERVED:
            return Node("name", self.take().text)
        if self.token.text == "`":
            return Node("template", None, tuple(self.template()))
        if self.accept("["):
            return Node("array", None, tuple(self.listed("]")))
        if self.accept("{"):
            return Node("object", None, tuple(self.listed("}")))
        if self.token.text in ("function", "new", "this", "delete", "void", "await"):
            raise Refusal(f"an expression cannot use {shown(self.token.text)}")
        self.expect("(")
        node = self.expression()
        self.expect(")")
        return Node("group", None, (node,))

    def listed(self, closer: str) -> Iterator[Node]:
        while not self.accept(closer):
            if self.accept("..."):
                yield Node("spread", None, (self.expression(),))
            else:
                yield self.pair() if closer == "}" else self.expression()
            if self.token.text != closer:
                self.expect(",")

    def pair(self) -> Node:
        if self.accept("["):
            key = self.expression()
            self.expect("]")
        elif self.token.kind in ("number", "string"):
            key = Node("literal", self.take().value)
        else:
            key = Node("literal", self.name())
            if self.token.text in (",", "}"):
                return Node("pair", None, (key, Node("name", key.value)))
        self.expect(":")
        return Node("pair", None, (key, self.expression()))

    def template(self) -> Iterator[Node]:
        while True:
            text, is_last = self.scanner.template_text()
            if text:
                yield Node("literal", text)
            self.take()
            if is_last:
                return
            yield self.expression()
            if self.token.text != "}":
                self.unexpected()
