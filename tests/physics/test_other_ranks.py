"""The answer on all ranks is that on one. FEM_THERMAL_SEEDS=200 runs many more random cases."""

import pytest
from invariants import differences, figures, kinds_of_warning
from mpi4py import MPI
from random_cases import draw, seeds

import fem_thermal as ft
from fem_thermal.parallel import on_root

pytestmark = pytest.mark.parallel


@pytest.mark.parametrize("seed", seeds([36, 37, 42]))
def test_the_ranks_do_not_change_the_answer(bench, seed):
    if bench.comm.size == 1:
        pytest.skip("it needs several ranks")
    problem = draw(seed)
    case = problem.case(bench)
    together = bench.solve_case(case).summary
    alone = bench.comm.bcast(on_root(bench.comm, lambda: ft.solve(case, MPI.COMM_SELF).summary))
    assert not differences(figures(alone, problem), figures(together, problem), 1e-3), problem.features
    assert kinds_of_warning(together) == kinds_of_warning(alone), problem.features
