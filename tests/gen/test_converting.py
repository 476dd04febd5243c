"""`convert` as a function."""

import pytest

import crucible_gen
from crucible_gen.dsl import forge, on, state

LAMP = forge("lamp", state("off", on("flip", to="on")), state("on", tags="lit"))


@pytest.mark.parametrize("to", ["ir", "scxml", "xstate"])
def test_what_is_written_is_read_back(to):
    again = crucible_gen.loads(crucible_gen.convert(LAMP, to).text)
    assert again.quench().cast().fire("flip").state == "on"


def test_what_go_would_misread_is_a_warning():
    (warning,) = crucible_gen.convert(LAMP, "ir").warnings
    assert (warning.code, '"tags"' in warning.message) == ("misread-by-go", True)


def test_wrong_arguments_are_named():
    with pytest.raises(ValueError, match="not 'yaml'"):
        crucible_gen.convert(LAMP, "yaml")
    with pytest.raises(TypeError, match="a Chart or its path"):
        crucible_gen.convert(None, "ir")
