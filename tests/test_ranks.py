import pytest
from launch import ROOT, python


@pytest.mark.parametrize("ranks", [2, 3])
def test_parallel_tests_pass_under_mpirun(ranks, request):
    """The tests take turns on 2 and on 3 ranks, as all on both would take too long."""
    share = [] if request.config.getoption("long") else ["--half", ranks % 2]
    arguments = "-m", "pytest", "-qx", "-p", "no:cacheprovider", *share, "-m", "parallel"
    job = python(*arguments, ranks=ranks, cwd=ROOT, timeout=900)
    assert job.returncode == 0, job.stdout[-5000:] + job.stderr[-2000:]
