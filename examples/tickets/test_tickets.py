import pytest
from sqlalchemy import create_engine
from sqlalchemy.orm import Session
from sqlalchemy.orm.exc import StaleDataError

from crucible_runtime import GuardFailedError
from examples.tickets.models import Base, Ticket


@pytest.fixture
def engine(tmp_path):
    engine = create_engine(f"sqlite:///{tmp_path}/tickets.db")
    Base.metadata.create_all(engine)
    with Session(engine) as session, session.begin():
        session.add(Ticket(id=1))
    yield engine
    engine.dispose()


def fire(engine, *arguments):
    with Session(engine) as session, session.begin():
        ticket = session.get(Ticket, 1)
        with ticket.flow() as flow:
            flow.fire(*arguments)
        return ticket.status, ticket.assignee, ticket.reopened


def test_the_columns_follow_the_chart_from_one_session_to_the_next(engine):
    assert fire(engine, "assign", "support") == ("working", "support", 0)
    for event in ["resolve", "reopen", "resolve", "reopen", "resolve"]:
        fire(engine, event)
    with pytest.raises(GuardFailedError, match="reopened < 2"):
        fire(engine, "reopen")
    assert fire(engine, "close") == ("closed", "support", 2)


def test_the_slower_of_two_writers_fails(engine):
    with Session(engine) as session:
        ticket = session.get(Ticket, 1)
        fire(engine, "reject")
        with ticket.flow() as flow:
            flow.fire("assign", "support")
        with pytest.raises(StaleDataError):
            session.commit()
