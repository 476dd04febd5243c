import re
import subprocess
import sys
from pathlib import Path

from crucible_runtime.durable import Runner, open_store
from examples.cluster.audit import AMOUNT, faults
from examples.cluster.models import Account, Deposit
from examples.cluster.worker import MACHINE


def test_every_event_survives_the_kills_once_and_in_order():
    done = subprocess.run(
        [sys.executable, "-m", "examples.cluster"],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
        timeout=400,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    story = r"busiest worker\n.*the leader, n\d\n.*\n.*exactly once and in order\n$"
    assert re.search(story, done.stdout)


def test_the_audit_finds_a_loss_a_repeat_and_a_swap():
    applied = {"right": [0, 1], "loss": [0], "repeat": [0, 0, 1], "swap": [1, 0]}
    with open_store("memory:") as store, Runner(MACHINE, store) as accounts:
        for id, numbers in applied.items():
            handle = accounts.start(id, Account())
            for number in numbers:
                handle.fire("deposit", Deposit(number, AMOUNT))
            handle.fire("close")
        found = faults(store, dict.fromkeys([*applied, "absent"], 2))
        assert [line.split()[0] for line in found] == [
            "loss",
            "repeat",
            "swap",
            "absent",
        ]
