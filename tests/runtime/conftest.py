import pytest

from examples.washer import behaviors, washer_machine
from tests.support.charts import chart, final, history, on, region, state


@pytest.fixture(scope="session")
def washer():
    return washer_machine.quench(behaviors, context_type=washer_machine.Context)


@pytest.fixture(scope="session")
def review():
    """`crash` is an action that raises; `approve` needs a reviewer."""
    return chart(
        state("draft", on("submit", "review", effects="notify"), on("note")),
        state(
            "review",
            on("approve", "approved", guards="reviewed", assigns="stamp"),
            on("reject", "draft"),
            on("crash", "draft", effects="crash"),
        ),
        state("approved", on("publish", "published")),
        final("published"),
        name="doc",
    ).quench(
        {
            "notify": lambda context, event: ("notify", event.data),
            "reviewed": lambda context, event: bool(context and context["reviewer"]),
            "stamp": lambda context, event: {**context, "stamp": event.data},
            "crash": lambda context, event: 1 / 0,
        }
    )


@pytest.fixture(scope="session")
def player():
    """Deep and shallow history, regions, a timer, a service and a child machine."""
    audio = region(
        "audio",
        state(
            "sound",
            history("last_volume"),
            state("low", on("louder", "high")),
            state("high"),
            on("mute", "muted"),
        ),
        state("muted", on("mute", "last_volume")),
    )
    video = region(
        "video",
        state("small", on("zoom", "large")),
        state("large", on("zoom", "small", after=5)),
    )
    work = [{"src": {"name": "stream"}}, {"src": {"name": "ads"}, "kind": 1}]
    return chart(
        state("off", on("power", "last"), on("scrap", "gone")),
        state(
            "on",
            history("last", deep=True),
            state("menu", on("play", "playing")),
            state("playing", audio, video, invoke=work),
            on("power", "off"),
        ),
        final("gone"),
        name="player",
        id="p-1",
        version="2.0",
    ).quench({"stream": lambda context, input: None})
