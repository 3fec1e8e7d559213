import pytest

from fem_thermal.runtime import world
from fem_thermal.verification.suite import CHECKS, LONG, run_check


@pytest.mark.parametrize("name", [name for name in CHECKS if name not in LONG])
def test_check_passes(name):
    comparisons = run_check(name, world())
    assert comparisons
    assert [one for one in comparisons if not one.passed] == []
