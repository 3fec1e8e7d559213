"""What must not change the answer, on random cases. FEM_THERMAL_SEEDS=200 runs many more of them."""

import pytest
from invariants import RESTATEMENTS, cut_stage, differences, figures, kinds_of_warning, move_and_turn
from random_cases import draw, seeds


@pytest.mark.parametrize("seed", seeds([7, 24, 27, 35, 36, 37, 42, 59]))
def test_a_restated_problem_has_the_same_answer(bench, seed):
    problem = draw(seed)
    summary = bench.solve_case(problem.case(bench)).summary
    for restate in RESTATEMENTS:
        other = problem.copy()
        restate(other)
        if other.sections == problem.sections and other.unit == problem.unit:
            continue
        own, where = bench.solve_case(other.case(bench)).summary, f"{restate.__name__}: {problem.features}"
        # A new stage starts its steps afresh, so the error in time differs.
        tolerance = 1e-2 if restate is cut_stage else 1e-3
        assert not differences(figures(summary, problem), figures(own, other), tolerance), where
        assert kinds_of_warning(own) == kinds_of_warning(summary), where


def test_the_heat_across_a_perfect_bond_is_converged(bench):
    """Newton's error once moved it by 1 % between these two, whose temperatures agree to a microkelvin."""
    problem, moved = draw(3), draw(3)
    assert "conductance:perfect" in problem.features
    move_and_turn(moved)
    first, second = (
        bench.solve_case(one.case(bench)).summary["contacts"]["joint"] for one in (problem, moved)
    )
    assert first["heat_flow"] == pytest.approx(second["heat_flow"], rel=2e-3)
