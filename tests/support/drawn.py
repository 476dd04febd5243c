"""Charts for the tests of `render`."""

from .charts import always, chart, document, final, history, on, region, state, wildcard
from .hostile import NAMES

MARKUP = [
    *("</script><script>BOOM()</script>", "<img src=x onerror=BOOM()>", "<!--", "]]>"),
    *("&amp;", "&#35;", "#35;", "a;b", "a:b", ":::c", "%% x", "%%{init: {}}%%", "-->"),
    *("\\N", "\\l", "\\G\\", "{", "}", "--", "[*]", "<<fork>>", "[[choice]]", "<br>"),
    *("*a*", "_a_", "`a`", "~~a~~", "# a", "- a", "+ a", "1. a", "12) a", "[a](b)"),
    *("![a](b)", "$$a$$", "fa:fa-car", "http://a.test", "www.a.test", "a@b.test"),
    *("direction LR", "x direction tb", "style a:#f00;", "ﬂ°°35¶ß", "---", "[a]: b"),
    *(
        "state",
        "note",
        "end",
        "default",
        "root",
        "root_start",
        "legend",
        "as",
        "a as b",
    ),
    *("classDef", "click", "digraph", "node", "__proto__", "constructor", "\x1b[2J"),
]
AWKWARD = list(dict.fromkeys([*NAMES, *MARKUP]))


def awkward_chart(names):
    """A ring. Each name is a state, its owner, two events, a guard and an action."""

    def one(name, following):
        behavior = name or "x"
        moves = on(name, following, guards=behavior, effects=behavior)
        return state(name, moves, on(name), onEntry=behavior, ownedBy=name)

    states = list(map(one, names, [*names[1:], names[0]]))
    return chart(state(names[0] + "!", *states), name=names[0] or "m")


def listing_chart(names):
    """Each name is a state, and the whole label of an arrow. It is quick to lay out."""
    pairs = zip(names, [*names[1:], None], strict=True)
    return chart(*[state(name, *([on(name, to)] if to else [])) for name, to in pairs])


def showcase():
    """One of everything that IR 1.0 has, as a document."""
    editing = state(
        "editing",
        state("typing", on("save", "saving"), on("key", effects="count")),
        state(
            "saving",
            on("saved", "typing"),
            on("retry", "saving", after=2_000_000_000, reenter=True),
            on("poke", "saving"),
            on("leave", forbidden=True),
            on("restart", "editing", reenter=True),
            invoke=[{"src": {"name": "store"}, "onDone": "saved", "onError": "retry"}],
        ),
        history("resume", deep=True, default="typing"),
        on("leave", "away"),
        on("revert", "typing"),
        on("submit", "routing"),
        onEntry="lock",
        ownedBy="author",
    )
    review = state(
        "review",
        region("legal", state("reading", on("sign", "signed")), final("signed")),
        region("style", state("marking", on("pass", "passed")), final("passed")),
        on("publish", "live"),
        ownedBy="editor",
    )
    routing = state("routing", always("live", guards="trusted"), always("review"))
    away = state("away", on("back", "resume"), wildcard("away"), ownedBy="author")
    return document(editing, away, routing, review, final("live"), name="article")


def extras():
    """What only the other formats have, as XState writes it."""
    sides = {
        side: {"initial": "off", "states": {"off": {}, "lit": {"on": {"dim.*": "off"}}}}
        for side in ("left", "right")
    }
    both = {"target": ["lamps.left.lit", "lamps.right.lit"], "guard": "dark"}
    return {
        "id": "porch",
        "initial": "idle",
        "entry": "boot",
        "on": {"reset": ".idle", "ping": {"actions": "pong"}},
        "states": {
            "idle": {"on": {"motion": both}},
            "lamps": {"type": "parallel", "states": sides, "after": {"60000": "idle"}},
        },
    }
