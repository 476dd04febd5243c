"""The tables of the SQL stores, and the statements that both dialects share.

Rows belong to a life, not to an id, so nothing of a deleted instance can reach its
successor. Ids and machine names are kept as bytes and found by their SHA-256. `kept` is
an instance's first step that is not pruned; before it only steps with a key remain,
without their text.

Whatever changes an instance's steps takes that instance's row first. Writers, `prune` and
`delete` therefore take turns, and cannot deadlock. In braces is what a dialect fills in.
"""

from .layout import Layout

_TABLES = (
    """CREATE TABLE crucible_instances (
        life {integer} PRIMARY KEY,
        kept {integer} NOT NULL,
        hash {bytes} NOT NULL UNIQUE,
        machine {bytes} NOT NULL,
        id {bytes} NOT NULL
    )""",
    """CREATE TABLE crucible_steps (
        life {integer} NOT NULL,
        step {integer} NOT NULL,
        key TEXT,
        text TEXT,
        PRIMARY KEY (life, step)
    ) {clustered}""",
    """CREATE UNIQUE INDEX crucible_steps_key ON crucible_steps (key, life)
        WHERE key IS NOT NULL""",
    """CREATE TABLE crucible_checkpoints (
        life {integer} NOT NULL,
        step {integer} NOT NULL,
        text TEXT NOT NULL,
        PRIMARY KEY (life, step)
    )""",
    """CREATE TABLE crucible_tasks (
        life {integer} NOT NULL,
        name TEXT NOT NULL,
        machine_hash {bytes} NOT NULL,
        due {integer},
        attempts {integer} NOT NULL,
        body TEXT NOT NULL,
        error TEXT NOT NULL,
        PRIMARY KEY (life, name)
    ) {clustered}""",
    """CREATE INDEX crucible_tasks_due ON crucible_tasks (machine_hash, due)
        WHERE due IS NOT NULL""",
    "CREATE INDEX crucible_tasks_aside ON crucible_tasks (due) WHERE due IS NULL",
)
LAYOUT = Layout("store", "crucible_format", 1, _TABLES)

# A commit opens with START or APPEND, which break a constraint unless it is the next.
START = "INSERT INTO crucible_instances VALUES (:life, 0, :hash, :machine, :id)"

# A step that is there already breaks the primary key. A gap, a deleted life and a pruned
# predecessor make the life NULL. `kept` is in the locked row so that PostgreSQL looks at
# it again after waiting for a prune.
APPEND = """INSERT INTO crucible_steps VALUES ((
    SELECT life FROM crucible_instances
    WHERE life = :life AND kept <= :previous AND EXISTS (
        SELECT 1 FROM crucible_steps WHERE life = :life AND step = :previous
    ) {locked}
), :step, :key, :text)"""
CHECKPOINT = "INSERT INTO crucible_checkpoints VALUES (:life, :last, :checkpoint)"
REPLACING = """ON CONFLICT (life, name) DO UPDATE SET due = excluded.due,
    attempts = excluded.attempts, body = excluded.body, error = excluded.error"""

# One statement, so one moment. The first row is the checkpoint, and says if its step is there.
LOAD = """WITH base AS (
    SELECT life, machine, (
        SELECT max(step) FROM crucible_checkpoints WHERE life = i.life AND step <= :step
    ) AS step
    FROM crucible_instances i WHERE hash = :hash
)
SELECT step, (
    SELECT text FROM crucible_checkpoints WHERE life = base.life AND step = base.step
), life, machine, EXISTS (
    SELECT 1 FROM crucible_steps WHERE life = base.life AND step = base.step
) FROM base
UNION ALL
SELECT step, text, NULL, NULL, NULL FROM crucible_steps
WHERE life = (SELECT life FROM base) AND step > (SELECT step FROM base) AND step <= :step
ORDER BY 1"""
ENTRIES = """SELECT step, text, key FROM crucible_steps WHERE life = :life AND step >= (
    SELECT CASE WHEN kept > :first THEN kept ELSE :first END
    FROM crucible_instances WHERE life = :life
) ORDER BY step LIMIT :limit"""
FIND_KEY = "SELECT step FROM crucible_steps WHERE life = :life AND key = :key"
REFS = """SELECT id, machine, life, hash FROM crucible_instances
    WHERE hash > :after ORDER BY hash LIMIT :limit"""

_TASK = "name, due, attempts, body, error"
_OWNED = f"""SELECT
    (SELECT id FROM crucible_instances WHERE life = t.life),
    (SELECT machine FROM crucible_instances WHERE life = t.life),
    life, {_TASK} FROM crucible_tasks t
    WHERE (SELECT life FROM crucible_instances WHERE life = t.life) IS NOT NULL"""
TASKS = f"SELECT {_TASK} FROM crucible_tasks WHERE life = :life"
DUE = f"{_OWNED} AND machine_hash = :hash AND due <= :now ORDER BY due LIMIT :limit"
SET_ASIDE = f"{_OWNED} AND due IS NULL"

_AS_GIVEN = "life = :life AND name = :name AND due {same} :due AND attempts = :attempts"
FINISH = f"DELETE FROM crucible_tasks WHERE {_AS_GIVEN}"
SWAP = f"""UPDATE crucible_tasks
    SET due = :new_due, attempts = :new_attempts, error = :new_error WHERE {_AS_GIVEN}"""

PRUNABLE = """SELECT kept, (
    SELECT max(step) FROM crucible_checkpoints WHERE life = :life AND step <= :step
) FROM crucible_instances WHERE life = :life"""
_PRUNED = "life = :life AND step >= :kept AND step < :step"
PRUNE = (
    "UPDATE crucible_instances SET kept = :step WHERE life = :life AND kept < :step",
    f"DELETE FROM crucible_checkpoints WHERE {_PRUNED}",
    f"DELETE FROM crucible_steps WHERE {_PRUNED} AND key IS NULL",
    f"UPDATE crucible_steps SET text = NULL WHERE {_PRUNED}",
)
DELETE = tuple(
    f"DELETE FROM crucible_{table} WHERE life = :life"
    for table in ("instances", "steps", "checkpoints", "tasks")
)
