"""Text outside the subset, and text that is no expression at all."""

import ast
import random
import warnings

import pytest

import crucible_gen.datamodel as compiler
from crucible_gen.datamodel import Inline, Refused, expression
from tests.gen.datamodel.evaluating import scope

pytestmark = pytest.mark.parametrize("datamodel", ["python", "ecmascript"])


@pytest.mark.parametrize(
    "source",
    [
        *("", "# only", "1 = 1", "return", "n = 1", "n) + (n", "n] + [n", "n; n"),
        *(
            "__import__('os')",
            "eval(s)",
            "exec(s)",
            "open(s)",
            "getattr(d, s)",
            "type(n)",
        ),
        *(
            "len",
            "context",
            "dm.put",
            "event",
            "active",
            "_secret",
            "d._a",
            "n.__class__",
        ),
        *("(x for x in xs).gi_frame", "d.f_globals", "hasattr(d, '__class__')"),
        *("hasattr(d, s)", "s.format(d)", "s.format_map(d)", "f'{n.__class__}'"),
        *("(n := 1)", "lambda: 1", "await n", "(yield)", "[x async for x in xs]"),
        *("xs.append(1)", "xs.pop()", "xs.sort()", "d.update(d)", "d.setdefault(s)"),
        *("[0 for d.a in xs]", "[0 for xs[0] in xs]", "[0 for _event in xs]"),
        *(
            "sorted(xs, key=d.a)",
            "sorted(xs, key=n)",
            "max(xs, **d)",
            "d['a']()",
            "n()",
        ),
        *(
            "b'a'",
            "1j",
            "...",
            "n @ n",
            "s is 'a'",
            "{(1, 2)}",
            "isinstance(n, object)",
        ),
        *(
            "n++",
            "--n",
            "xs.push(1)",
            "xs.reverse()",
            "new Date()",
            "this.a",
            "/a/.test(s)",
        ),
        *("Math.random()", "x => x", "xs.map(x => { return x })", "delete d.a", "010"),
        *("s.constructor('a')", "n ?? 1 || 2", "n.toString(2)", "`a", r"'\u{110000}'"),
    ],
)
def test_refused(source, datamodel):
    found = expression(source, scope(datamodel))
    assert isinstance(found, Refused)
    assert found.reason and not found.is_hopeless


@pytest.mark.parametrize(
    ("source", "reason", "advice"),
    [
        ("digist + 1", '"digist" is not declared', 'did you mean "digits"?'),
        ("!digist", '"digist" is not declared', 'did you mean "digits"?'),
        ("len(digist)", '"digist" is not declared', 'did you mean "digits"?'),
        ("_evnet.name", '"_evnet" is not a system variable', 'did you mean "_event"?'),
    ],
)
def test_it_says_what_was_meant(source, reason, advice, datamodel):
    assert expression(source, scope(datamodel)) == Refused(reason, advice)


def test_one_language_does_not_change_the_meaning_of_the_other(datamodel):
    sources = ["n // digist", "{1: 2}"] if datamodel == "python" else ["n // 2"]
    for source in sources:
        assert isinstance(expression(source, scope(datamodel)), Refused)


def everything(source, datamodel):
    """What `expression` gives, once every function has taken the text quietly."""
    known = scope(datamodel)
    with warnings.catch_warnings(action="error"):
        compiler.assigned_names(source, datamodel)
        compiler.state_guard(source, datamodel, known.names)
        compiler.named_call(source, known)
        compiler.is_variable(source)
        compiler.reads_event_fields(source)
        compiler.location(source, known)
        compiler.script(source, known)
        found = [compiler.condition(source, known), expression(source, known)]
        for inline in found:
            if isinstance(inline, Inline):
                assert inline.text.isprintable(), source
                assert len(ast.parse(f"f({inline.text})").body[0].value.args) == 1
                compile(inline.text.encode(), "<test>", "eval")
    return found[1]


HOSTILE = {
    "brackets": "(" * 5000 + "1" + ")" * 5000,
    "lists": "[" * 150 + "]" * 150,
    "signs": "!" * 20000 + "In('on')",
    "words": "not " * 5000 + "n",
    "sum": "n" + " + n" * 20000,
    "powers": "n" + " ** n" * 5000,
    "dots": "d" + ".a" * 20000,
    "optional": "d" + "?.a" * 5000,
    "calls": "s" + ".trim()" * 5000,
    "choices": "n ? 1 : " * 5000 + "1",
    "operands": "d.a" + " || d.a" * 2000,
    "templates": "`${" * 5000,
    "nul": "n\0",
    "surrogate": "n\ud800",
    "digits": "9" * 5000,
    "hex": "0x" + "f" * 5000,
    "quotes": "'\\" * 20000,
    "comments": "/*" * 20000,
    "long": "n " * 200000,
}


@pytest.mark.parametrize("name", HOSTILE)
def test_hostile_text_is_refused(name, datamodel):
    assert isinstance(everything(HOSTILE[name], datamodel), Refused)


ATOMS = r"""n s xs d x 1 0 2.5 'a' '' '\n\u2028' "\ud800" null True _event _name In('on') [] {}"""
FORMS = """
@ + @|@ - @|@ % @|@ // @|@ == @|@ === @|@ < @ < @|@ in @|@ is @|@ and @|@ && @|@ ?? @|not @|!@|-@
(@)|(@, @)|[@, *@]|[...@]|{@}|{@: @}|{**@}|@[@]|@[@:]|@.a|@?.a|@.length|@ if @ else @|@ ? @ : @
f"{@}"|f'{@!r:{@}}'|`${@}`|[@ for x in @]|(@ for x, *y in @)|{@: @ for x in @ if @}|len(@)|set(@)
sorted(@, key=@)|dict(a=@)|zip(*@)|In(@)|@.get(@)|@.items()|@.join(@)|@.startswith(@)|@.union(@)
@.map(x => @)|@.slice(@)|typeof @|Math.max(@, @)|n = @|var x = @; @++|@ += @|isinstance(@, @)
"""


def scrap(rng, depth):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(ATOMS.split())
    first, *rest = rng.choice(FORMS.strip().replace("\n", "|").split("|")).split("@")
    text = first + "".join(scrap(rng, depth - 1) + part for part in rest)
    cut = rng.randrange(len(text))
    return text[:cut] + text[cut + 1 :] if rng.random() < 0.04 else text


def test_random_text_compiles_or_is_refused(datamodel):
    rng = random.Random(3)
    found = [everything(scrap(rng, rng.randint(1, 3)), datamodel) for _ in range(1200)]
    assert 200 < sum(isinstance(each, Inline) for each in found) < 1000
