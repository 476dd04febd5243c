"""Counts of threads and memory are of the whole process, so each is taken in a new one.

In this one, threads that earlier tests started can end or allocate at any moment.
"""

import json
import subprocess
import sys
from pathlib import Path


def alone(function, *arguments):
    """Call a module's function in a new interpreter. What goes in and out is JSON."""
    script = (
        f"import json, sys; from {function.__module__} import {function.__name__} as f\n"
        "print(json.dumps(f(*json.loads(sys.argv[1]))))"
    )
    command = [sys.executable, "-c", script, json.dumps(arguments)]
    root = Path(__file__).parents[2]
    return json.loads(subprocess.check_output(command, cwd=root, timeout=300))
