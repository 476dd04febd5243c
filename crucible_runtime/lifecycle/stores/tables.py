"""The tables of the SQLite store, and its statements. A durable store can be beside them.

Names and notes are bytes, since text cannot hold every Python string. `revision` counts
the writes of a workflow, so it serves both compare-and-swap and a watcher's place. The
row of a deleted entity stays, without a body, so that no revision is used twice.

`crucible_entity_values` indexes the fields that `crucible_entity_indexes` lists. Every
writer reads that list in its transaction, so one whose class lacks a marker still keeps
the index right. `crucible_entity_recent` has the versions that were last overwritten,
for watchers that have yet to see them.
"""

from ...durable.stores.layout import Layout
from .base import FORMAT

RECENT = 4096

_TABLES = (
    """CREATE TABLE crucible_entities (
        workflow BLOB NOT NULL,
        id BLOB NOT NULL,
        phase BLOB NOT NULL,
        revision INTEGER NOT NULL,
        at INTEGER NOT NULL,
        events INTEGER NOT NULL,
        body TEXT
    )""",
    "CREATE UNIQUE INDEX crucible_entities_id ON crucible_entities (workflow, id)",
    """CREATE INDEX crucible_entities_phase ON crucible_entities (workflow, phase, id)
        WHERE body IS NOT NULL""",
    """CREATE UNIQUE INDEX crucible_entities_revision
        ON crucible_entities (workflow, revision)""",
    """CREATE TABLE crucible_entity_recent (
        workflow BLOB NOT NULL,
        id BLOB NOT NULL,
        phase BLOB NOT NULL,
        revision INTEGER NOT NULL,
        at INTEGER NOT NULL,
        events INTEGER NOT NULL,
        body TEXT,
        number INTEGER PRIMARY KEY
    )""",
    """CREATE INDEX crucible_entity_recent_revision
        ON crucible_entity_recent (workflow, revision)""",
    """CREATE TABLE crucible_entity_events (
        workflow BLOB NOT NULL,
        id BLOB NOT NULL,
        number INTEGER NOT NULL,
        from_phase BLOB NOT NULL,
        to_phase BLOB NOT NULL,
        source BLOB NOT NULL,
        note BLOB NOT NULL,
        at INTEGER NOT NULL,
        PRIMARY KEY (workflow, id, number)
    ) WITHOUT ROWID""",
    """CREATE TABLE crucible_entity_indexes (
        number INTEGER PRIMARY KEY,
        workflow BLOB NOT NULL,
        field BLOB NOT NULL,
        UNIQUE (workflow, field)
    )""",
    """CREATE TABLE crucible_entity_values (
        field INTEGER NOT NULL,
        value TEXT NOT NULL,
        id BLOB NOT NULL,
        PRIMARY KEY (field, value, id)
    ) WITHOUT ROWID""",
    """CREATE TABLE crucible_entity_workflows (
        workflow BLOB PRIMARY KEY,
        definition TEXT NOT NULL
    )""",
)
LAYOUT = Layout("entities", "crucible_entity_format", FORMAT, _TABLES)

DEFINE = "INSERT OR REPLACE INTO crucible_entity_workflows VALUES (?, ?)"
DEFINITION = "SELECT definition FROM crucible_entity_workflows WHERE workflow = ?"
DEFINITIONS = "SELECT definition FROM crucible_entity_workflows ORDER BY workflow"
INDEXES = "SELECT field, number FROM crucible_entity_indexes WHERE workflow = ?"
ADD_INDEX = "INSERT INTO crucible_entity_indexes (workflow, field) VALUES (?, ?)"
ADD_VALUE = "INSERT INTO crucible_entity_values VALUES (?, ?, ?)"
DROP_VALUE = """DELETE FROM crucible_entity_values
    WHERE field = ? AND value = ? AND id = ?"""

COLUMNS = "e.id, e.phase, e.body, e.revision, e.at, e.events"
ALL = f"SELECT {COLUMNS} FROM crucible_entities e WHERE workflow = ?"
LOAD = f"{ALL} AND id = ?"
SNAPSHOT = f"{ALL} ORDER BY revision"
SINCE = f"""SELECT {COLUMNS} FROM crucible_entities e
    WHERE workflow = :workflow AND revision > :revision
UNION ALL SELECT {COLUMNS} FROM crucible_entity_recent e
    WHERE workflow = :workflow AND revision > :revision
ORDER BY 4 LIMIT 256"""

REVISION = "SELECT revision FROM crucible_entities WHERE workflow = ? AND id = ?"
SAVE = """INSERT INTO crucible_entities VALUES (?1, ?2, ?3, (
    SELECT coalesce(max(revision), 0) + 1 FROM crucible_entities WHERE workflow = ?1
), ?4, ?5, ?6) ON CONFLICT (workflow, id) DO UPDATE SET phase = excluded.phase,
    revision = excluded.revision, at = excluded.at, events = excluded.events,
    body = excluded.body"""
REMEMBER = """INSERT INTO crucible_entity_recent
    SELECT *, NULL FROM crucible_entities WHERE workflow = ? AND id = ?"""
FORGET = "DELETE FROM crucible_entity_recent WHERE number <= ?"
ADD_EVENT = "INSERT INTO crucible_entity_events VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
HISTORY = """SELECT from_phase, to_phase, source, note, at FROM crucible_entity_events
    WHERE workflow = ? AND id = ? ORDER BY number"""
