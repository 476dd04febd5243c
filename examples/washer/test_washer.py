from examples.washer import behaviors, main, washer_machine
from examples.washer.washer_machine import Context


def test_a_pause_resumes_where_it_was():
    washer = washer_machine.quench(behaviors).cast(Context(load_kg=3))
    batch = washer.fire_seq(["start", "next", "pause", "start"])
    assert [step.state for step in batch.steps] == [
        "washing",
        "rinsing",
        "paused",
        "rinsing",
    ]
    assert batch.steps[-1].effects == (behaviors.SetDoor(locked=True),)


def test_the_demo_runs_to_the_end(capsys):
    main.main()
    lines = capsys.readouterr().out.splitlines()
    assert "load_kg > 0" in lines[0]
    assert lines[-1] == "  done Context(load_kg=4.5, rinses=1)"
