import pytest

from crucible_gen.lower import dispatch, procedures, scopes, taking

THRESHOLDS = [
    (scopes, "FOLD"),
    (dispatch, "INLINE_CASES"),
    (taking, "INLINE_CALLS"),
    (taking, "INLINE_RECALLS"),
    (procedures, "INLINE_TURNS"),
]


@pytest.fixture
def thresholds(monkeypatch):
    """Turns off the optimisations whose bits are set in a number.

    A small chart then takes the paths that only a very large one otherwise would.
    """

    def turn_off(bits):
        for position, (module, name) in enumerate(THRESHOLDS):
            if bits >> position & 1:
                monkeypatch.setattr(module, name, 0)

    return turn_off
