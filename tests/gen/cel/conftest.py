import pytest

pytest.importorskip("cel_expr_python")
