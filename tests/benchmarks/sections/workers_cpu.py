"""Where the processors' time goes, from Linux's /proc. Elsewhere there is no account."""

import os
from collections import Counter
from contextlib import suppress
from pathlib import Path

WORKERS, OTHER, IDLE = "workers", "other", "idle"
SERVERS = {"postgres": "PostgreSQL", "nats-server": "NATS"}
PARTS = (WORKERS, *SERVERS.values(), OTHER, IDLE)


def _processes():
    """By id: the name, the parent, and the ticks used."""
    found = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):  # it has ended
            name, _, rest = path.read_text("latin-1").partition("(")[2].rpartition(")")
            fields = rest.split()
            found[int(path.parent.name)] = (
                name,
                int(fields[1]),
                int(fields[11]) + int(fields[12]),
            )
    return found


def spent(workers):
    """Seconds so far, of all cores. Only servers that this process has started count."""
    if not os.path.exists("/proc/stat"):
        return Counter()
    processes, ticks = _processes(), Counter()

    def is_ours(id):
        return id == os.getpid() or (id in processes and is_ours(processes[id][1]))

    for id, (name, _, used) in processes.items():
        if id in workers:
            ticks[WORKERS] += used
        elif name in SERVERS and is_ours(id):
            ticks[SERVERS[name]] += used
    whole = list(map(int, Path("/proc/stat").read_text().split()[1:9]))
    ticks[IDLE] = whole[3] + whole[4]  # waiting for a disk is idle too
    ticks[OTHER] = sum(whole) - ticks.total()
    return Counter({part: n / os.sysconf("SC_CLK_TCK") for part, n in ticks.items()})
