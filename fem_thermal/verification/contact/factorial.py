"""The dissertation's factorial study of a joint with one spot of metal contact, run as a factorial sweep."""

import itertools
from collections.abc import Iterator

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.studies.sweep.sweep import sweep
from fem_thermal.verification.bench import Bench, Comparison, Grid
from fem_thermal.verification.contact.plates import COARSE_SOURCE, PLATE_FLUX, STEEL_PLATES
from fem_thermal.verification.references import spindle, spots

_WIDTH, _STEEL, _AIR = 0.02, 50.0, 0.025
_LEVELS = {
    "thickness": (1e-6, 7e-6),
    "pressure": (1e6, 175e6),
    "yield_stress": (150e6, 400e6),
    "offset": (0.0, 4.15e-3),
}
_CONDUCTANCE = (
    f"({_STEEL} if abs(x - {_WIDTH / 2} - offset) < {_WIDTH / 4}*pressure/yield_stress else {_AIR})/thickness"
)


def _spot(pressure: float, yield_stress: float, offset: float) -> tuple[float, float]:
    """Its two ends. The source makes it p/(2·σy) of the width."""
    centre, half = _WIDTH / 2 + offset, _WIDTH / 4 * pressure / yield_stress
    return centre - half, centre + half


def _lines() -> list[np.ndarray]:
    """One mesh for all runs, with a line at each end of each spot, and cells of 1 µm there."""
    ends = np.unique([_spot(*levels) for levels in itertools.product(*list(_LEVELS.values())[1:])])
    away = np.append(0, np.geomspace(1e-6, _WIDTH, 8))
    marks = np.unique(np.round([0, *ends, _WIDTH], 12))
    across = [marks]
    for low, high in itertools.pairwise(marks):
        near = away[away < 0.4 * (high - low)]
        across += [low + near, high - near]
    return [np.unique(np.round(np.concatenate(across), 12)), _WIDTH + np.union1d(-away, away)]


def factorial_regression(bench: Bench) -> Iterator[Comparison]:
    """The 16 runs of table 2.8 as a factorial sweep, against boundary elements and the published regression."""
    constants = {name: low for name, (low, _) in _LEVELS.items()}
    plates = Grid(_lines(), lambda at: np.where(at[1] > _WIDTH, "upper", "lower"))
    conductance = {"formula": _CONDUCTANCE, "constants": constants}
    joint = {"name": "joint", "between": ["upper", "lower"], "conductance": conductance}
    case = Case(mesh=bench.mesh(plates, shape="brick", degree=2), **STEEL_PLATES, contact=[joint])
    output = "contacts.joint.mean_jump"
    vary = {f"contact.joint.conductance.constants.{name}": list(pair) for name, pair in _LEVELS.items()}
    ranks = bench.comm.size
    study = sweep(case, bench.comm, plan="factorial", vary=vary, outputs=output, ranks_per_run=ranks)
    jumps = study.table[f"{output} [K]"]
    resistances = [
        spots.joint_resistance(_WIDTH, _STEEL, _spot(*rest), _STEEL / thickness, _AIR / thickness)
        for thickness, *rest in itertools.product(*_LEVELS.values())
    ]
    exact = PLATE_FLUX * np.array(resistances)
    worst = np.abs(jumps / exact - 1).max()
    yield Comparison("worst of 16 jumps, against boundary elements, relative", worst, 0, 0.01)

    coefficients = study.summary["regression"][output]["coefficients"]
    coded = np.array([(1, *signs) for signs in itertools.product((-1, 1), repeat=4)])
    names = ("constant", "thickness", "pressure", "yield stress", "offset of the spot")
    terms = [coefficients[term] for term in ("1", "X1", "X2", "X3", "X4")]
    for name, term, effect in zip(names, terms, exact @ coded / 16, strict=True):
        yield Comparison.within(f"{name}, against boundary elements", term, effect, 0.01, "K")
    misses = (0.24, 0.28, 0.21, 0.1, 0.7)
    for name, term, printed, stated in zip(names, terms, spindle.FACTORIAL_EFFECTS, misses, strict=True):
        yield Comparison.miss(f"{name}, against the published", term, printed, stated, "K", COARSE_SOURCE)
    # The table's first factor alternates fastest, and the sweep's last.
    published = np.mean(spindle.FACTORIAL_JUMPS, axis=1).reshape(2, 2, 2, 2).T.ravel()
    for words, gap, stated in (("in kelvin", jumps - published, 0.31), ("by ratio", jumps / published, 1.25)):
        run = np.abs(gap).argmax()
        quantity = f"the jump furthest from table 2.8, {words}"
        yield Comparison.miss(quantity, jumps[run], published[run], stated, "K", COARSE_SOURCE)
