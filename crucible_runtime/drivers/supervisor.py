"""What to do about a child machine whose failure no transition takes."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple, TypeAlias

from .clock import nanoseconds
from .errors import ActorError

_HANDLED_KEPT = 1000


@dataclass(frozen=True, slots=True)
class Escalate:
    """Its parent fails in turn. At the top, the failure goes to the host's `on_error`."""


@dataclass(frozen=True, slots=True)
class Stop:
    """It stays down, and the failure goes no further."""


@dataclass(frozen=True, slots=True)
class Restart:
    """Start it afresh at once, so many times. After that, escalate."""

    times: int

    def __post_init__(self) -> None:
        if type(self.times) is not int or self.times < 0:
            raise ValueError(f"times is a whole number, not {self.times!r}")


@dataclass(frozen=True, slots=True)
class Backoff(Restart):
    """The same, after `first`; each wait is `factor` times the last, up to `longest`."""

    first: timedelta
    longest: timedelta
    factor: float = 2.0

    def __post_init__(self) -> None:
        Restart.__post_init__(self)
        if nanoseconds(self.first) > nanoseconds(self.longest) or not self.factor >= 1:
            raise ValueError(
                "a backoff needs first <= longest, and a factor of 1 or more"
            )

    def delay(self, restarts: int) -> int:
        """In nanoseconds, when it has been restarted so often already."""
        longest = nanoseconds(self.longest)
        try:
            return min(round(nanoseconds(self.first) * self.factor**restarts), longest)
        except OverflowError:
            return longest


Policy: TypeAlias = Escalate | Stop | Restart


class Handled(NamedTuple):
    """A failure that a supervisor decided on."""

    error: ActorError
    policy: Policy
    """The one that was applied: `Escalate` once a budget is spent."""


class Supervisor:
    """A policy for each child machine, by the name that charts know it by.

    The budgets are kept with the actors, so one supervisor can serve many hosts.
    """

    def __init__(
        self,
        policies: Mapping[str, Policy] | None = None,
        *,
        default: Policy | None = None,
    ) -> None:
        self._policies = dict(policies or {})
        self._default = default or Escalate()
        self._handled: deque[Handled] = deque(maxlen=_HANDLED_KEPT)
        for policy in (*self._policies.values(), self._default):
            if not isinstance(policy, (Escalate, Stop, Restart)):
                raise TypeError(
                    f"a policy is Escalate(), Stop(), Restart(...) or Backoff(...), not {policy!r}"
                )

    @property
    def handled(self) -> tuple[Handled, ...]:
        """The latest failures, oldest first."""
        return tuple(self._handled.copy())

    def policy_for(self, src: str) -> Policy:
        return self._policies.get(src, self._default)

    def _decide(self, error: ActorError, restarts: int) -> Policy:
        policy = self.policy_for(error.src)
        if isinstance(policy, Restart) and restarts >= policy.times:
            policy = Escalate()
        self._handled.append(Handled(error, policy))
        return policy
