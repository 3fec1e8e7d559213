"""Imports point one way, and no physics is named outside its own folder."""

import ast
import re

import pytest
from launch import ROOT, python

PACKAGE = ROOT / "fem_thermal"
LAYERS = [
    "version", "errors", "runtime", "parallel", "cache", "files", "kernels", "quantities",
    "materials", "correlations", "case", "mesh", "fem", "physics", "solver", "report",
    "output", "job", "run", "series", "studies", "verification", "cli", "__main__", "__init__",
]  # fmt: skip
RESTS_ON = {
    "heat": set(),
    "contact": {"heat"},
    "phase_change": {"heat"},
    "ufl_terms": {"heat"},
    "advection": {"heat", "phase_change"},
    "induction": set(),
    "mechanics": {"contact"},
    "flow": {"heat", "ufl_terms"},
}
"""Each physics, and those that it may import."""
WORDS = re.compile(
    r"induct|eddy|curie|elastic|stress|von.mises|press.fit|fluid|\bwear|worn|austenit|pearlite|reacting|"
    r"contact|joint|coating|\.latent",
    re.IGNORECASE,
)
CORE = [
    *(path for name in ("solver", "output", "studies") for path in (PACKAGE / name).rglob("*.py")),
    *(PACKAGE / name for name in ("run.py", "series.py", "job.py", "physics/model.py", "physics/base.py")),
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def ours(path):
    return [name.split(".")[1:] for name in imports(path) if name.startswith("fem_thermal.")]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    allowed = set(LAYERS[: LAYERS.index(layer) + 1])
    for path in [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]:
        assert {parts[0] for parts in ours(path)} <= allowed, path


def test_every_module_has_a_layer():
    found = {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")}
    assert found == set(LAYERS)


def test_the_references_are_independent():
    for path in (PACKAGE / "verification" / "references").rglob("*.py"):
        assert all(parts[:2] == ["verification", "references"] for parts in ours(path)), path


def test_each_physics_is_a_folder_that_shows_its_form():
    folders = {path.parent.name for path in (PACKAGE / "physics").glob("*/__init__.py")}
    assert folders == set(RESTS_ON)
    for name in folders:
        assert (PACKAGE / "physics" / name / "physics.py").exists(), name
        # A user's terms are their own form.
        assert (PACKAGE / "physics" / name / "weak_form.py").exists() or name == "ufl_terms", name


def test_only_the_registry_and_the_checks_import_a_physics():
    for path in PACKAGE.rglob("*.py"):
        place = path.relative_to(PACKAGE).parts
        if place[0] != "verification" and place != ("physics", "registry.py"):
            allowed = {place[1], *RESTS_ON.get(place[1], ())} if place[0] == "physics" else set()
            imported = {parts[1] for parts in ours(path) if parts[0] == "physics"}
            assert imported & set(RESTS_ON) <= allowed, path


def test_the_model_the_solver_the_studies_and_the_output_name_no_physics():
    found = [
        f"{path.relative_to(ROOT)}:{number}: {line.strip()}"
        for path in CORE
        for number, line in enumerate(path.read_text().splitlines(), start=1)
        if WORDS.search(line)
    ]
    assert not found, "\n".join(found)


def test_the_tests_mirror_the_package():
    for path in (ROOT / "tests").rglob("test_*.py"):
        assert (PACKAGE / path.parent.relative_to(ROOT / "tests")).is_dir(), path


def test_a_case_loads_without_mpi_and_the_command_starts_without_numpy():
    code = (
        "import sys, fem_thermal.cli; assert 'numpy' not in sys.modules;"
        "fem_thermal.load('rail'); assert not {'mpi4py', 'dolfinx', 'gmsh'} & set(sys.modules)"
    )
    assert python("-c", code).returncode == 0
