"""Run the sections, and print their reports as Markdown."""

import argparse
import importlib
import logging

from .report import Goal, environment
from .sections import SECTIONS


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks")
    parser.add_argument(
        "sections",
        nargs="*",
        metavar="SECTION",
        help=f"any of {', '.join(SECTIONS)}; all by default",
    )
    names = parser.parse_args().sections or SECTIONS
    if unknown := [name for name in names if name not in SECTIONS]:
        parser.error(f"no section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")

    logging.disable()
    print(environment())
    goals = []
    for name in names:
        print(f"\n## {name}", flush=True)
        for part in importlib.import_module(SECTIONS[name], __package__).run():
            if isinstance(part, Goal):
                goals.append(part)
            else:
                print(f"\n{part}", flush=True)
    if goals:
        print(f"\n## Goals\n\n{Goal.table(goals)}")


if __name__ == "__main__":
    main()
