"""Seeded damage to bytes, to JSON, to XML and to the text of expressions."""

import copy
import json
import re
from random import Random
from xml.etree import ElementTree


class Raw(str):
    """JSON text that is written as it is, since `json.dumps` would not write it."""


class Twin(str):
    """A key that an object has for the second time."""

    __hash__ = object.__hash__


TEXTS = [
    *(
        "",
        " ",
        "a b",
        "*",
        ".",
        ".*",
        "a.",
        "a.*",
        "#",
        "\\",
        "'",
        '"',
        "class",
        "None",
    ),
    *("0", "-1", "1e3", "1e999", "NaN", "²", "٣", "9" * 5000, "x" * 5000, "(" * 300),
    *("é🟢", "\n", "\u2028", "\x85", "\x1b[2J", "{0}", "%s", "__class__", "_event"),
]
UNPRINTABLE = ["\0", "\ud800", "a\udfff\0\n", "\ufffe"]
VALUES = [
    *(None, True, False, 0, 1, 2, -1, 1.5, -0.0, 1e308, 2**31, 2**63, -(10**300)),
    *([], [None], [[]], [{}], ["a", "b"], {}, {"": None}, {"a": {}}, [{"name": "n"}]),
    *map(Raw, ("NaN", "-Infinity", "1e999", "9" * 5000, "1" + "0" * 400)),
    *[Raw("[" * depth + "]" * depth) for depth in (60, 400, 900, 20_000)],
    *[Raw('{"a":' * depth + "1" + "}" * depth) for depth in (60, 400, 900)],
]
BYTES = [
    *[bytes([byte]) for byte in b"\"'\\,:[]{}<>&/*#=-e0 \t\r\n\0\x80\xff"],
    *(
        b"",
        b"<!--",
        b"]]>",
        b"xmlns",
        b"&#0;",
        b"\\u",
        b"\xef\xbb\xbf",
        b"\xed\xa0\x80",
    ),
]
_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|[0-9]+|\w+|\s+|.""", re.DOTALL)


def dumps(value):
    if isinstance(value, dict):
        pairs = [f"{json.dumps(key)}: {dumps(item)}" for key, item in value.items()]
        return "{" + ",\n".join(pairs) + "}"
    if isinstance(value, (list, tuple)):
        return "[" + ", ".join(map(dumps, value)) + "]"
    return value if isinstance(value, Raw) else json.dumps(value)


def _slots(value):
    if isinstance(value, (dict, list)):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from _slots(value[key])


class Mutator(Random):
    """`words` are those that mean something to the reader: keys, tags or operators."""

    def _times(self):
        return range(self.choice([1, 1, 1, 2, 2, 4]))

    def bytes(self, data):
        data = bytearray(data)
        for _ in self._times():
            at, other = (self.randint(0, len(data)) for _ in "ab")
            size = self.choice([0, 1, 1, 2, 30])
            match self.randrange(10):
                case 0:
                    del data[at:]
                case 1 | 2:
                    data[at : at + size] = data[other : other + self.randint(1, 30)]
                case 3 | 4 if at < len(data):
                    data[at] ^= 1 << self.randrange(8)
                case _:
                    data[at : at + size] = self.choice(BYTES)
        return bytes(data)

    def file(self, text):
        """Damaged bytes, in one of the encodings that a reader knows."""
        encoding = self.choice(["utf-8"] * 6 + ["utf-8-sig", "utf-16"])
        return self.bytes(text.encode(encoding, "surrogatepass"))

    def text(self, text, words=()):
        tokens = _TOKEN.findall(text) or [""]
        for _ in self._times():
            at, other = (self.randrange(len(tokens)) for _ in "ab")
            end = at + self.randint(1, 4)
            match self.randrange(12):
                case 0:
                    tokens[at:end] = [""]
                case 1:
                    tokens[at], tokens[other] = tokens[other], tokens[at]
                case 2 if len(tokens) < 500:
                    tokens[at:end] *= self.choice([2, 30, 120, 1500])
                case 3:
                    left, right = self.choice(["()", "[]", "- ", "! "])
                    depth = self.choice([1, 25, 90, 250, 2000])
                    tokens = [left * depth, *tokens, right * depth]
                case 4:
                    tokens[at] = self.choice(TEXTS + UNPRINTABLE)
                case 5:
                    tokens[at] = ascii(self.choice(TEXTS + UNPRINTABLE))
                case 6 | 7:
                    tokens.insert(at, self.choice(words or TEXTS))
                case _:
                    tokens[at] = self.choice(words or TEXTS)
        return "".join(tokens)

    def json(self, document, words=()):
        """The text of a damaged copy."""
        top = [copy.deepcopy(document)]
        for _ in self._times():
            self._change_value(list(_slots(top[0])) or [(top, 0)], top, words)
        return dumps(top[0])

    def _change_value(self, slots, top, words):
        (holder, key), (other, other_key) = self.choices(slots, k=2)
        old, is_object = holder[key], isinstance(holder, dict)
        word = self.choice(self.choice([words or TEXTS] * 3 + [TEXTS, UNPRINTABLE]))
        value = copy.deepcopy(
            self.choice([self.choice(VALUES), word, other[other_key]])
        )
        match self.randrange(14):
            case 0 | 1 if holder is not top:
                del holder[key]
            case 2 | 3 if is_object:
                holder[word] = value
            case 4 if is_object:
                holder[self.choice([key[1:], word])] = holder.pop(key)
            case 5 if is_object:
                holder[Twin(key)] = self.choice([copy.deepcopy(old), value])
            case 2 | 3 | 4 | 5 if holder is not top:
                holder.insert(key, self.choice([copy.deepcopy(old), value]))
            case 6 | 7 | 8:  # one of its own kind, so that the checks of types pass
                alike = [h[k] for h, k in slots if k == key]
                holder[key] = copy.deepcopy(self.choice(alike))
            case 9 | 10 if isinstance(name := self.choice([old, key]), str):
                top[0] = _renamed(top[0], name, word)
            case 11 if isinstance(old, str) and not isinstance(old, Raw):
                holder[key] = self.text(old, words)
            case _:
                holder[key] = value

    def xml(self, text, tags=(), attributes=(), words=()):
        """The bytes of a damaged copy."""
        root = ElementTree.fromstring(text.strip().encode())
        namespace = root.tag[: root.tag.find("}") + 1]
        for _ in self._times():
            elements = list(root.iter())
            one, other = self.choices(elements, k=2)
            name = self.choice([*one.attrib] * 30 + [*attributes])
            alike = [e.get(name) for e in elements if name in e.attrib]
            word = self.choice(self.choice([words or TEXTS, alike or TEXTS, TEXTS]))
            match self.randrange(12):
                case 0:
                    tag = self.choice(tags)
                    one.tag = tag if "{" in tag else namespace + tag
                case 1 if one.attrib:
                    del one.attrib[self.choice(list(one.attrib))]
                case 2 if len(one):
                    one.remove(self.choice(one))
                case 3 | 4:
                    beside = [c for e in elements if e.tag == one.tag for c in e]
                    one.append(copy.deepcopy(self.choice([other, *beside])))
                case 5:
                    one.text = self.choice([word, dumps(self.choice(VALUES))])
                case 6 if (old := one.get(name)) is not None:
                    for each in elements:
                        each.attrib = _renamed(each.attrib, old, word, keys=False)
                case 7 if name in one.attrib:
                    one.set(name, self.text(one.get(name), words))
                case 8 if len(elements) < 200:
                    for level in range(self.choice([1, 11, 31, 98, 150])):
                        own = {"id": f"n{level}"} if "id" in one.attrib else {}
                        inner = ElementTree.Element(one.tag, one.attrib | own)
                        inner[:], one[:] = one[:], [inner]
                case _:
                    one.set(name, word)
        return ElementTree.tostring(root)


def _renamed(value, old, new, keys=True):
    """With `old` as `new` wherever it stands, so that references still resolve."""
    if isinstance(value, dict):
        return {
            new if keys and key == old else key: _renamed(item, old, new, keys)
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [_renamed(item, old, new, keys) for item in value]
    return new if value == old else value
