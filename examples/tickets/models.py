"""The row is the only store: each change resumes the machine from its columns."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import String
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from . import behaviors, ticket_machine
from .facts import Facts

_MACHINE = ticket_machine.quench(behaviors)


class Base(DeclarativeBase):
    pass


class Ticket(Base):
    __tablename__ = "ticket"

    id: Mapped[int] = mapped_column(primary_key=True)
    status: Mapped[ticket_machine.State] = mapped_column(String, default="new")
    assignee: Mapped[str | None]
    reopened: Mapped[int] = mapped_column(default=0)
    revision: Mapped[int] = mapped_column()

    # Of two sessions that move one ticket at once, the second fails at its commit.
    __mapper_args__ = {"version_id_col": revision}  # noqa: RUF012

    @contextmanager
    def flow(self) -> Iterator[ticket_machine.Instance]:
        """Fire events at the ticket. A refused one raises, and no column changes."""
        facts = Facts(self.assignee, self.reopened)
        instance = _MACHINE.resume(self.status, facts, strict=True)
        yield instance
        facts = instance.context
        self.status = instance.state
        self.assignee, self.reopened = facts.assignee, facts.reopened
