import fem_thermal  # noqa: F401  # isort: skip  (first, as it sets the thread count before NumPy loads)
import os

import pytest

from fem_thermal.runtime import world
from fem_thermal.verification.bench import open_bench

# Tests run side by side, so the ranks that they launch share cores and must not spin while they wait.
os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE", "1")


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="run every parallel test on both 2 and 3 ranks")
    parser.addoption("--half", type=int, choices=(0, 1), help="run only the even or the odd tests")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if (half := config.getoption("half")) is not None:
        items[:] = items[half::2]


@pytest.fixture
def bench():
    """Solves on all ranks that pytest was started on, and holds every solve to the energy balance."""
    with open_bench(world()) as bench:
        yield bench
    assert (bench.worst_imbalance or 0) < 1e-6


@pytest.fixture(autouse=True)
def no_drawing(request, monkeypatch):
    """It would take longer than most of the runs."""
    if not request.node.get_closest_marker("draws"):
        monkeypatch.setattr("fem_thermal.report.drawer.get_ready", lambda expects_fields: None)
        monkeypatch.setattr("fem_thermal.report.drawer.draw", lambda *_: "")
