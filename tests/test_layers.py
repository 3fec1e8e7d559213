import ast

import pytest
from launch import ROOT, python

PACKAGE = ROOT / "fem_thermal"
LAYERS = [
    "version", "errors", "runtime", "parallel", "cache", "files", "kernels", "quantities",
    "materials", "correlations", "case", "mesh", "fem", "physics",
    "solver", "report",
    "output", "job", "run", "series", "studies", "references", "verification", "cli", "__main__", "__init__",
]  # fmt: skip


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    allowed = {layer} if layer == "references" else set(LAYERS[: LAYERS.index(layer) + 1])
    for path in [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]:
        modules = [
            node.module for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)
        ]
        assert {module.split(".")[1] for module in modules if module.startswith("fem_thermal.")} <= allowed, (
            path
        )


def test_every_module_has_a_layer():
    assert {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")} == set(
        LAYERS
    )


def test_a_case_loads_without_mpi_and_the_command_starts_without_numpy():
    code = (
        "import sys, fem_thermal.cli; assert 'numpy' not in sys.modules;"
        "fem_thermal.load('rail'); assert not {'mpi4py', 'dolfinx', 'gmsh'} & set(sys.modules)"
    )
    assert python("-c", code).returncode == 0
