import numpy as np
import pytest

from fem_thermal.verification.bench import block, final, one_body

pytestmark = pytest.mark.parallel


def test_three_worn_faces_in_a_steady_state(bench):
    """The faces at the sides move the material along the isotherms, so exp(−u·y/a) is steady."""
    held = {"formula": "100*exp(-50*y)", "unit": "degC"}
    result = bench.solve(
        mesh=block([0.02, 0.02], [4, 6], 2, shape="brick"),
        **one_body(conductivity=4, density=1000, specific_heat=1000),
        boundary=[
            {"on": ["ymin", "ymax"], "temperature": held},
            {"on": ["xmin", "xmax", "ymin"], "wear": 1e-4},
            {"on": "ymin", "wear": 1e-4},
        ],
        probes={"p": [0.005, 0.01]},
    )
    assert final(result, "p") == pytest.approx(100 * np.exp(-0.5), rel=1e-4)
