"""The settings that publishers and workers share, and the names that follow from them."""

from __future__ import annotations

import re
from dataclasses import KW_ONLY, dataclass
from hashlib import sha256


@dataclass(frozen=True, slots=True)
class WorkStream:
    """The first to connect creates the stream. All others must give the same settings."""

    name: str = "default"
    _: KW_ONLY
    partitions: int = 16
    """Each has one message in flight. Another count would put an id's messages in two."""
    replicas: int = 1
    size_limit: int = 256 * 1024
    """The most bytes of JSON in one message."""

    def __post_init__(self) -> None:
        if not (
            isinstance(self.name, str) and re.fullmatch(r"(?a)[\w-]{1,64}", self.name)
        ):
            raise ValueError(
                "a stream's name is up to 64 letters, digits, '_' and '-', "
                f"not {self.name!r:.80}"
            )
        for name, most in (
            ("partitions", 1024),
            ("replicas", 5),
            ("size_limit", 2**26),
        ):
            if type(value := getattr(self, name)) is not int or not 0 < value <= most:
                raise ValueError(f"{name} is from 1 to {most:,}, not {value!r:.80}")

    def _partition_of(self, id: str) -> int:
        digest = sha256(id.encode("utf-8", "surrogatepass")).digest()
        return int.from_bytes(digest[:8]) % self.partitions

    def _subject(self, partition: int | str) -> str:
        return f"crucible-work.{self.name}.{partition}"

    def _aside_subject(self, mark: str) -> str:
        return f"crucible-aside.{self.name}.{mark}"

    @property
    def _work_name(self) -> str:
        """What JetStream calls the stream of waiting messages."""
        return f"crucible-work-{self.name}"

    @property
    def _aside_name(self) -> str:
        """And the stream of those that were set aside."""
        return f"crucible-aside-{self.name}"


DEFAULT = WorkStream()


def checked(stream: object) -> WorkStream:
    if not isinstance(stream, WorkStream):
        raise TypeError(f"stream is a WorkStream, not {stream!r:.80}")
    return stream
