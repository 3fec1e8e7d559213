import pytest
from launch import ROOT, python


@pytest.mark.parametrize("ranks", [2, 3])
def test_physics_tests_pass_under_mpirun(ranks):
    job = python(
        "-m", "pytest", "-qx", "-p", "no:cacheprovider", "tests/physics", ranks=ranks, cwd=ROOT, timeout=600
    )
    assert job.returncode == 0, job.stdout[-5000:] + job.stderr[-2000:]
