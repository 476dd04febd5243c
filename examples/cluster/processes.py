"""A worker process, as its parent sees it."""

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Self


class WorkerProcess:
    def __init__(self, store_url: str, servers: Sequence[str]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-m", f"{__package__}.worker", store_url, *servers],
            cwd=Path(__file__).parents[2],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,  # so that Ctrl-C reaches only the parent
        )

    def applied(self) -> int:
        """The first call returns once the worker is taking messages."""
        assert self._process.stdout is not None
        print(file=self._process.stdin, flush=True)
        if not (answer := self._process.stdout.readline()):
            raise ChildProcessError("a worker has ended")
        return int(answer)

    def kill(self) -> None:
        if self._process.returncode is None:
            self._process.kill()
            self._process.communicate()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
