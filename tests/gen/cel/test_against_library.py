"""Lowered expressions give what the library's evaluator gives, errors included."""

from random import Random

import pytest

from crucible_gen.cel.patterns import translate
from crucible_runtime import cel
from tests.gen.cel.random_cel import compare


@pytest.mark.parametrize("seed", range(6))
def test_random_expressions(seed):
    wrong, seen = compare(seed, contexts=4)
    assert wrong == []
    assert min(seen[result] for result in ("True", "False", "error", "value")) > 10


def test_random_patterns():
    from cel_expr_python import cel as library

    types = dict.fromkeys(("text", "pattern"), library.Type.STRING)
    program = library.NewEnv(variables=types).compile("text.matches(pattern)")
    pieces = [*"ab.^$|()*+?[]-é& ", "(?:", "[^", "{2}", "{1,}", "[a-c]", "[+--]"]
    pieces += [rf"\{c}" for c in "dDwWsSbAz.n-]"]
    random, accepted = Random(0), 0
    for _ in range(1500):
        pattern = "".join(random.choices(pieces, k=random.randint(1, 5)))
        try:
            compiled = cel.pattern(translate(pattern))
        except ValueError:
            continue
        accepted += 1
        for _ in range(4):
            text = "".join(random.choices("aab1 \n\v-é.&]", k=random.randint(0, 4)))
            wanted = program.eval(data={"text": text, "pattern": pattern}).value()
            assert bool(compiled.search(text)) == wanted, (pattern, text)
    assert accepted > 500
