import pytest

from tests.support import ir_samples

everything = pytest.fixture(ir_samples.everything)
extended = pytest.fixture(ir_samples.extended)
