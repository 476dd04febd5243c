"""Which characters are written as they are.

Each Python knows more of Unicode than the last, so `repr` and `isprintable` would give a
text that depends on who compiles. Only what every supported Python knows counts here.
"""

from __future__ import annotations

import re
import unicodedata

OLD = unicodedata.ucd_3_2_0
"""The one version of the database that all of them carry."""

# Later symbols and emoji. Unicode 14, which Python 3.11 has, assigns every one.
_SYMBOLS = re.compile(
    "[\u20b2-\u20c0\u2300-\u23ff\u2600-\u27ff\u2b00-\u2b73\U0001f1e6-\U0001f1ff"
    "\U0001f300-\U0001f6d7\U0001f6dd-\U0001f6ec\U0001f6f0-\U0001f6fc"
    "\U0001f7e0-\U0001f7eb\U0001f900-\U0001f9ff]"
)


def is_printable(character: str) -> bool:
    is_known = OLD.category(character) != "Cn" or bool(_SYMBOLS.match(character))
    return is_known and character.isprintable()


def escaped(text: str) -> str:
    """With Python's escape for each other character beyond ASCII."""
    if text.isascii():
        return text
    return "".join(
        [c if c.isascii() or is_printable(c) else ascii(c)[1:-1] for c in text]
    )
