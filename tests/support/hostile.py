"""A chart in which everything that can be named has an awkward name."""

from .charts import chart, on, ref, state

NAMES = [
    *("class", "None", "a b", "a-b", "a_b", "aB", "<", ">", "😀", "😁", "é", "e\u0301"),
    *("ﬁ", "fi", "1", "", " ", "'", '"', "'\"", "\\", "\n", "\r", "\x00", "\u2028"),
    *("\ud800", "\u202e", "{{ BOOM }}", "{% BOOM %}", '"""\nBOOM()\n"""', "\nBOOM()#"),
    *("# fmt: on", "# type: ignore", "coding: utf-7", "__class__", "__debug__", "_x"),
    *(
        "self",
        "context",
        "event",
        "rt",
        "bool",
        "int",
        "object",
        "Any",
        "quench",
        "mro",
    ),
    "x" * 300,
]


def hostile_chart(semantics="crucible"):
    names = [name for name in NAMES if name or semantics == "crucible"]

    def one(name, following):
        path = name if name and "." not in name else "a_b"
        one = {"op": "literal", "literal": {"type": "string", "value": name}}
        differs = {"op": "ne", "children": [{"op": "field", "path": path}, one]}
        behavior = name or "a_b"
        transition = on(
            name,
            following,
            guards=ref(behavior, **{name: 1}),
            guardExpr=differs,
            effects=ref(behavior, **{name + "!": name}),
            after=1,
        )
        return state(name, transition)

    return chart(
        *map(one, names, [*names[1:], names[0]]),
        **(
            {}
            if semantics == "crucible"
            else {"schemaVersion": "1.1", "semantics": semantics}
        ),
        name='coding: utf-7 """\nBOOM()',
        version="\nBOOM()",
        context={"fields": [{"name": name, "kind": "string"} for name in NAMES]},
    )
