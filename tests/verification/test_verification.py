import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from launch import ROOT

from fem_thermal.runtime import world
from fem_thermal.verification.bench import Comparison
from fem_thermal.verification.references import cavity, spindle, spots
from fem_thermal.verification.suite import CHECKS, LONG, run, run_check


@pytest.mark.parametrize("name", [name for name in CHECKS if name not in LONG])
def test_check_passes(name):
    comparisons = run_check(name, world())
    assert comparisons
    assert [one for one in comparisons if not one.passed] == []


def test_a_miss_is_named_and_fails_when_it_grows():
    known, grown = (Comparison.miss("power", value, 358, 0.27, "kW", "a cause") for value in (445, 460))
    assert (known.verdict, known.expectation) == ("miss", "358 kW; off by +24 %: a cause")
    assert (grown.verdict, grown.passed) == ("FAIL", False)


def test_the_report_and_the_page_mark_misses_and_calibrations(monkeypatch, tmp_path):
    def check(bench):
        """Synthetic rows."""
        yield Comparison.within("right", 1.0, 1, 0.01)
        yield Comparison("level", 1.0, 1, 0.01, kind="calibration")
        yield Comparison.miss("peak", 1.2, 1, 0.25, "W", "a cause")

    monkeypatch.setitem(CHECKS, "synthetic", check)
    said = []
    assert run(["synthetic"], world(), tmp_path / "report.json", said.append, long=False)
    assert said[-2:] == [
        'Known disagreements with a source are marked "miss", in synthetic',
        "1 of 1 checks passed",
    ]
    report = json.loads((tmp_path / "report.json").read_text(encoding="utf-8"))
    released = "quantity value expected tolerance unit is_lower_bound passed verdict expectation"
    assert [" ".join(row) for row in report["checks"][0]["comparisons"]] == [released] * 3

    monkeypatch.syspath_prepend(ROOT / "scripts")
    from verification_page import page

    assert "| [synthetic](#synthetic) | 1 | 1 | 1 | 0 |" in page(report)
    assert "| peak | 1.2 | 1 W; off by +20 %: a cause | **miss** |" in page(report)
    assert "| level | 1 | 1 ± 0.01 | **fitted** |" in page(report)


def test_the_references_against_values_that_they_were_not_made_for():
    # A wall that conducts perfectly leaves the cavity of de Vahl Davis.
    assert cavity.conjugate_nusselt(1e4, 0.71, 1e6, order=14) == pytest.approx(2.243, rel=2e-3)
    constriction = 2 * 0.02 / (np.pi * 50) * np.log(1 / np.sin(np.pi / 2 * 0.1))
    assert spots.joint_resistance(0.02, 50, (0.009, 0.011), 1e12, 1e-3) == pytest.approx(
        constriction, rel=1e-3
    )
    # The regression that the dissertation prints is that of its table.
    coded = [(1, *signs[::-1]) for signs in itertools.product((-1, 1), repeat=4)]
    assert np.mean(spindle.FACTORIAL_JUMPS, axis=1) @ coded / 16 == pytest.approx(
        spindle.FACTORIAL_EFFECTS, abs=1e-3
    )


def test_the_mutation_sample_changes_values_and_not_indices(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    from mutation_sample import mutants

    source = 'µ = a[1].sum(axis=0) * 2.0 + f("210 GPa", "EN 1993", 3, True)\n'.encode()
    assert [
        one.applied_to(source).decode().partition(") * ")[2] for one in mutants(Path("a.py"), source)
    ] == [
        '2.2 + f("210 GPa", "EN 1993", 3, True)\n',
        '2.0 + f("231 GPa", "EN 1993", 3, True)\n',
        '2.0 + f("210 GPa", "EN 1993", 4, True)\n',
    ]
