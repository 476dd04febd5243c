"""Real processes for crash tests, forked from one that has done the slow imports.

The tests' own process is never forked, since it has threads and connections.
"""

import json
import os
import signal
import subprocess
import sys
import threading
import time
import traceback
from datetime import timedelta

from crucible_runtime import durable
from tests.support import crash_story as story
from tests.support.charts import ROOT
from tests.support.durable import BEHAVIORS, Faulty, till

PATIENCE = 60


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.001)


class Processes:
    """Runs the jobs below. A process keeps its id until `wait`, so no other can be hit."""

    def __enter__(self):
        self._running = set()
        self._server = subprocess.Popen(
            [sys.executable, "-m", __name__],
            cwd=ROOT,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        return self

    def __exit__(self, *_):
        self.kill_all()
        self._server.communicate(timeout=PATIENCE)

    def _ask(self, *request):
        print(json.dumps(request), file=self._server.stdin, flush=True)
        return json.loads(self._server.stdout.readline())

    def start(self, job, url, log, *arguments):
        url = url.replace("application_name=", "application_name=forked_")
        pid = self._ask(job.__name__, url, str(log.path), *arguments)
        self._running.add(pid)
        return pid

    def wait(self, pid):
        """Its exit code."""
        self._running.remove(pid)
        return self._ask("wait", pid)

    def kill(self, pid):
        os.kill(pid, signal.SIGKILL)
        return self.wait(pid)

    def kill_all(self):
        for pid in list(self._running):
            self.kill(pid)


class MinutesIn:
    """A clock that processes share: a minute for each byte of a file."""

    def __init__(self, path):
        self.now = lambda: os.path.getsize(path) * 60 * 10**9


def till_runner(store, log, **options):
    def handle(effect):
        delivery = durable.delivery()
        log.add("effect", delivery.instance, delivery.id, repr(effect))

    return durable.Runner(
        till().quench(BEHAVIORS),
        store,
        on_effect=handle,
        on_error=lambda error: log.add("error", repr(error)),
        **options,
    )


def play(store, log, seed, fault, exactly_once):
    """With no fault, it stays to be killed."""
    story.Player(store, log, seed, fault and story.Fault(*fault), exactly_once).play()
    if fault is None:
        threading.Event().wait()


def work(store, log, clock, stall):
    """With `stall`, it gets no further than just before, or after, its first commit.

    Without, it waits for the word to go, so that several begin together.
    """

    def commit(real, change):
        if stall == "after":
            real(change)
        log.add("stalled", change.ref.id)
        threading.Event().wait()

    store = Faulty(store)
    store.faults = {"commit": commit} if stall else {}
    runner = till_runner(store, log, clock=MinutesIn(clock))
    poll = timedelta(milliseconds=5)
    worker = durable.Worker(runner, poll=poll, threads=1 if stall else 2)
    signal.signal(signal.SIGTERM, lambda *_: worker.stop())
    log.add("ready")
    until(lambda: stall or log.lines("go"))
    worker.run()


def write(store, log, keys, writers):
    runner = till_runner(store, log, checkpoint_every=7)
    log.add("ready")
    until(lambda: len(log.lines("ready")) == writers)
    for key in keys:
        step = runner.fire("a", "add", key=key)
        log.add("repeated" if isinstance(step, durable.Repeated) else "applied", key)


def fill(store, log, size, every):
    """Fire until no file may grow, and again once there is room."""
    import resource

    effects, errors = [], []
    options = {"on_effect": effects.append, "on_error": errors.append}
    machine = till().quench(BEHAVIORS)
    runner = durable.Runner(machine, store, checkpoint_every=every, **options)
    handle = runner.start("a", {"total": 0, "ballast": "x" * 500})
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    failures = []
    for number in range(10_000):
        before = handle.step_count, handle.snapshot().to_json(), handle.instance.context
        try:
            handle.fire("add", key=str(number))
        except durable.StoreError as error:
            now = (
                handle.step_count,
                handle.snapshot().to_json(),
                handle.instance.context,
            )
            failures.append([type(error).__name__, now == before])
            if len(failures) == 3:
                break
    resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    handle.fire("add", key=str(number))
    runner.recover("a")
    totals = [effect.total for effect in effects]
    log.add("filled", failures, number + 1, handle.snapshot().to_json(), totals)


def _run(job, url, path, *arguments):
    try:
        signal.alarm(2 * PATIENCE)  # so that none is ever left behind
        with durable.open_store(url) as store:
            globals()[job](store, story.Log(path), *arguments)
    except BaseException:  # noqa: BLE001
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def _serve():
    import crucible_runtime.durable.stores.files
    import crucible_runtime.durable.stores.postgres
    import crucible_runtime.durable.stores.sqlite  # noqa: F401

    story.machines()
    till().quench(BEHAVIORS)
    for line in sys.stdin:
        job, *arguments = json.loads(line)
        if job == "wait":
            answer = os.waitstatus_to_exitcode(os.waitpid(*arguments, 0)[1])
        elif not (answer := os.fork()):
            _run(job, *arguments)
        print(answer, flush=True)


if __name__ == "__main__":
    _serve()
