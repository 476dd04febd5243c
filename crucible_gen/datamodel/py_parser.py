"""Python text to syntax trees. The trees are shared, so nothing may change them."""

from __future__ import annotations

import ast
import re
import warnings

from .py_strings import check_f_strings
from .refusals import DEPTH, TOO_DEEP, Refusal, Unreadable, check_depth, remembered

_INDENTATION = re.compile(
    r"""( \#[^\n]*
        | '''(?:\\.|[^\\])*?(?:'''|\\?\Z) | \"\"\"(?:\\.|[^\\])*?(?:\"\"\"|\\?\Z)
        | '(?:\\.|[^\\'\n])*+'? | "(?:\\.|[^\\"\n])*+"?
        ) | ^[ \t]+""",
    re.VERBOSE | re.MULTILINE | re.DOTALL,
)


def _parse(text: str) -> list[ast.stmt]:
    check_f_strings(text)
    try:
        with warnings.catch_warnings(action="ignore"):
            tree: ast.AST = ast.parse(text, feature_version=(3, 11))
    except (SyntaxError, ValueError) as error:
        detail = error.msg if isinstance(error, SyntaxError) else "a bad character"
        detail = re.split(r"\. | \(detected| on line |[:;] ", detail)[0]
        raise Unreadable(f"it cannot be read as Python ({detail})") from None
    except (RecursionError, MemoryError):
        raise Refusal(TOO_DEEP) from None
    check_depth(tree, ast.iter_child_nodes, DEPTH + 4)
    if not text.isascii():  # Python reads a micro sign as a mu, and a chart does not
        for node in ast.walk(tree):
            name = getattr(node, "id", None) or getattr(node, "attr", "")
            if name and not re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text):
                raise Unreadable("Python would change the spelling of a name")
    assert isinstance(tree, ast.Module)
    return tree.body


@remembered
def parse_expression(source: str) -> ast.expr:
    # Brackets allow any layout. Text that closes one kind fails in the other.
    source = source.strip()
    listed, bracketed = _parse(f"[\n{source}\n]"), _parse(f"(\n{source}\n)")
    match listed, bracketed:
        case [ast.Expr(ast.List([_, *_]) | ast.ListComp())], [ast.Expr(node)]:
            return node
    raise Unreadable("there is no expression")


@remembered
def parse_script(source: str) -> tuple[ast.stmt, ...]:
    return tuple(_parse(_INDENTATION.sub(lambda found: found[1] or "", source)))
