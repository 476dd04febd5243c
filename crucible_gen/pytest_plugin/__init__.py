"""The pytest plugin that reports the states and transitions that the tests missed.

Every pytest run loads this file. The rest is imported only when coverage is asked for.
"""

from __future__ import annotations

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("crucible", "statechart coverage")
    meaning = "Report the states and transitions that no test reached."
    group.addoption("--crucible-cov", action="store_true", help=meaning)
    parser.addini("crucible_cov", meaning, "bool", default=False)
    group.addoption(
        "--no-crucible-cov", action="store_true", help="Do not, whatever else is set."
    )
    meaning = "Fail if a chart has less of its states, or of its transitions, covered."
    group.addoption("--crucible-cov-fail-under", metavar="PERCENT", help=meaning)
    parser.addini("crucible_cov_fail_under", meaning)
    meaning = "Write the report to this file as JSON too."
    group.addoption("--crucible-cov-json", metavar="FILE", help=meaning)
    parser.addini("crucible_cov_json", meaning)
    meaning = "Report only on these chart files, whether or not a test runs them."
    group.addoption(
        "--crucible-cov-chart", action="append", metavar="FILE", help=meaning
    )
    parser.addini("crucible_cov_charts", meaning, "linelist")


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    """Before any `conftest.py`, which may quench a machine as it is imported."""
    _start(early_config)


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    """For when a `conftest.py` is what loads the plugin."""
    _start(config)


def _start(config: pytest.Config) -> None:
    parsed = config.known_args_namespace, config.option  # the second is filled later
    given = {
        key: value for each in parsed for key, value in vars(each).items() if value
    }
    names = "", "_fail_under", "_json", "_chart"
    is_asked = any(given.get(f"crucible_cov{name}") for name in names)
    if given.get("no_crucible_cov") or config.pluginmanager.has_plugin("crucible-run"):
        return
    try:
        is_asked = is_asked or config.getini("crucible_cov")
    except (TypeError, ValueError) as error:
        raise pytest.UsageError(f"crucible_cov is true or false: {error}") from None
    if is_asked:
        from .session import Session

        config.pluginmanager.register(Session(config, given), "crucible-run")
