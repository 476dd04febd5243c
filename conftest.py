import gc
import os

import pytest


def pytest_collection_finish(session):
    """The corpora are millions of objects, which every full collection would walk."""
    gc.collect()
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """In CI a skipped test is a failed one: all that the tests need must be there."""
    report = yield
    if report.skipped and os.environ.get("CRUCIBLE_NO_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"skipped, which CI does not allow: {report.longrepr}"
    return report
