"""Random ECMAScript, and what Node.js makes of it.

`python -m tests.gen.datamodel.random_ecmascript` writes `recorded.jsonl` again.
"""

import json
import math
import random
import subprocess
from pathlib import Path

from tests.gen.datamodel.evaluating import CONTEXT

RECORDED = Path(__file__).with_name("recorded.jsonl")

ATOMS = [
    *("n", "zero", "half", "s", "digits", "blank", "yes", "d.a", "d.b.c[0]", "xs[1]"),
    *("0", "1", "2", "3", "10", "0.5", "1.25", "1e3", "1e-7", "0x1f", "(-1)", "(-3)"),
    *("''", "'a'", "'.'", "' 4 '", "'1'", "'1e2'", "'0x10'", "'b.c'", r"'\x41\n'"),
    *("true", "false", "NaN", "Infinity", "xs.length", "s.length", "'$&-'"),
]
OPERANDS = ["nothing", "null", "xs", "empty", "d", "[2]"]
SYMBOLS = "+ + - * / % < <= > >= == != === !== && || & | ^ << >> >>>"
FORMS = """
!@; -(@); +(@); ~@; (@); @ ? @ : @; typeof (@); `<${@}>`; (nothing ?? (@)); ((@) ** 2)
Math.floor(@); Math.ceil(@); Math.round(@); Math.trunc(@); Math.abs(@); Math.sign(@)
Math.min(@, @); Math.max(@, @); Math.sqrt(@); Math.pow(2, (@) % 8 | 0); isNaN(@); isFinite(@)
parseInt(@); parseInt(@, 16); parseFloat(@); Number(@); String(@); Boolean(@)
Number.isInteger(@); Array.isArray(@); JSON.stringify([@, {k: @}]); Number(@).toFixed(1)
s.substr(@); s.substr(@, @); s.substring(@, @); s.slice(@, @); s.charAt(@); s.charCodeAt(@)
s.indexOf(@); s.indexOf('.', @); s.lastIndexOf('.', @); s.lastIndexOf(@); s.includes(@)
s.startsWith('b', @); s.endsWith('b', @); s.split(@).join('|'); s.replace('.', @)
s.split('.', (@) | 0).length; s.replaceAll('.', @); digits.padStart(5, @); digits.padEnd(4, @); String(@).trim()
String(@).toUpperCase(); s.concat(@); xs.indexOf(@); xs.lastIndexOf(1, @); xs.includes(@)
xs.indexOf(2, @); xs.slice(@).join(); xs.concat(@).length; [@, @].join(@); (xs.at(@) ?? 9)
xs.map(x => x + (@)).join(); xs.filter(x => x > (@)).length; xs.some(x => x == (@))
xs.every(x => @); xs.findIndex(x => x === (@)); (xs[(@)] ?? 9); d.hasOwnProperty(@)
Object.keys({b: 1, [@]: 2, 1: 3}).join(); ((@)?.length ?? 9); [...xs, @].length
!#; (# == (ATOM)); (# < (ATOM)); (# + (ATOM)); (# * (ATOM)); (# ? @ : @); String(# || @)
"""
TEMPLATES = [form for line in FORMS.strip().splitlines() for form in line.split("; ")]

NODE = """
const [context, sources] = JSON.parse(require("fs").readFileSync(0, "utf8"));
const odd = (_, x) => typeof x === "number" && !isFinite(x) ? {number: String(x)} : x;
for (const source of sources) {
  const run = new Function(...Object.keys(context), `return (${source})`);
  console.log(JSON.stringify([source, run(...Object.values(context))], odd));
}
"""


def sample(rng, depth=3):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(ATOMS)
    if rng.random() < 0.45:
        symbol = rng.choice(SYMBOLS.split())
        return f"{sample(rng, depth - 1)} {symbol} {sample(rng, depth - 1)}"
    form = rng.choice(TEMPLATES).replace("ATOM", "@").replace("#", rng.choice(OPERANDS))
    first, *rest = form.split("@")
    return first + "".join(sample(rng, depth - 1) + text for text in rest)


def as_recorded(value):
    if isinstance(value, float) and not math.isfinite(value):
        return {"number": json.dumps(value)}
    return value


def ask_node(sources):
    given = json.dumps([CONTEXT, sources])
    return subprocess.check_output(["node", "-e", NODE], input=given, text=True)


if __name__ == "__main__":
    rng = random.Random(1)
    sources = [sample(rng, 2) for _ in range(500)]
    RECORDED.write_text(ask_node(list(dict.fromkeys(sources))), encoding="utf-8")
