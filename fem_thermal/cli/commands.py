"""One function per command; its docstring is its help."""

import json
import os
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import fem_thermal
from fem_thermal.case.builtin import builtin_cases, title_of
from fem_thermal.cli.study_arguments import section_keys
from fem_thermal.errors import InputError, SolveError, Stopped, unknown_name
from fem_thermal.report import drawer
from fem_thermal.runtime import launcher_rank, world

if TYPE_CHECKING:
    from fem_thermal.case.model import Case

type Command = Callable[[Namespace], int | None]


def is_root() -> bool:
    mpi = sys.modules.get("mpi4py.MPI")
    return (mpi.COMM_WORLD.rank if mpi else launcher_rank()) == 0


def is_launched() -> bool:
    """Whether mpirun has started other processes beside this one."""
    sizes = [os.environ.get(name, "1") for name in ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE")]
    return launcher_rank() > 0 or any(size != "1" for size in sizes)


def run(arguments: Namespace) -> None:
    """solve a case and write its results"""
    if is_root():
        drawer.get_ready(expects_fields=arguments.report)
    options = {"checkpoint_every": arguments.checkpoint_every, "report": arguments.report}
    _solve_into_folder(arguments, "solve", **options)


def sweep(arguments: Namespace) -> None:
    """run a case over lists, grids, a factorial design or uncertain inputs"""
    _study(arguments, "sweep")


def fit(arguments: Namespace) -> None:
    """find constants or curves of a case from measured readings"""
    _study(arguments, "fit")


def design(arguments: Namespace) -> None:
    """find settings that meet a target under limits"""
    _study(arguments, "design")


def converge(arguments: Namespace) -> None:
    """estimate each probe's error, from finer meshes and steps"""
    _study(arguments, "converge")


def check(arguments: Namespace) -> None:
    """validate a case against its mesh and describe it; solve nothing"""
    comm = world()
    from fem_thermal.case.notes import assumptions, input_warnings
    from fem_thermal.output.files.profiles import Profiles
    from fem_thermal.output.record import Record
    from fem_thermal.output.text.describe import describe_model
    from fem_thermal.physics.model import Model

    case = _load(arguments)
    model = Model(case, comm)
    Profiles(model)
    Record(model).answers.require_known()
    lines = describe_model(model) + [f"assumed: {note}" for note in assumptions(case)]
    lines += [f"warning: {text}" for text in input_warnings(case) + model.warnings()]
    _say([*lines, "The case is valid."])


def mesh(arguments: Namespace) -> None:
    """list the groups, sizes, pieces and quality of a mesh; build and save a geometry"""
    comm = world()
    from fem_thermal.case.overrides import parse_assignment
    from fem_thermal.output.text.mesh_listing import inspect_mesh
    from fem_thermal.parallel import on_root

    source, unit, values = arguments.source, arguments.unit, dict(map(parse_assignment, arguments.set))
    _say(on_root(comm, lambda: inspect_mesh(source, unit, values, arguments.out, arguments.overwrite)))


def report(arguments: Namespace) -> None:
    """write report.html anew from a results folder"""
    from fem_thermal.files.manifest import Manifest
    from fem_thermal.report.results import read_summary

    summary = read_summary(arguments.folder)
    names = ["report.html", *["probes.png"] * ("study" not in summary and bool(summary.get("probes")))]
    Manifest(arguments.folder).require_free(names)
    if is_root() and (fault := drawer.draw(arguments.folder)):
        raise SolveError(f"the report could not be drawn: {fault}")
    _say([f"report: {arguments.folder / 'report.html'}"])


def schema(arguments: Namespace) -> None:
    """print the JSON schema of the case file, for an editor"""
    from fem_thermal.case.schema import json_schema

    _say([json.dumps(json_schema(), indent=1, ensure_ascii=False)])


def examples(arguments: Namespace) -> None:
    """list the built-in cases"""
    _say(f"{name:<16}{title_of(path)}" for name, path in builtin_cases().items())


def init(arguments: Namespace) -> None:
    """write an editable, commented case: a copy of a built-in one, or a first one for a mesh file"""
    cases, source, folder = builtin_cases(), Path(arguments.name), arguments.folder
    is_mesh, unit = arguments.name not in cases, arguments.unit
    if is_mesh and not source.suffix:
        raise InputError(unknown_name("built-in case", arguments.name, cases) + ". Or name a mesh file")
    if unit and not is_mesh:
        raise InputError("it is for a mesh file", "--unit")
    target = folder / f"{source.stem}.toml"

    def write() -> None:
        if os.path.lexists(target):
            raise InputError(f"{target} exists; move it, or name another folder")
        text = first_case(source, unit, folder) if is_mesh else cases[source.name].read_text("utf-8")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with target.open("x", encoding="utf-8") as file:
                file.write(text)
        except OSError as error:
            raise InputError(f"cannot write {target}: {error.strerror}") from None

    if is_mesh or is_launched():
        comm = world()
        from fem_thermal.output.text.first_case import first_case
        from fem_thermal.parallel import on_root

        on_root(comm, write)
    else:
        write()
    _say([f"Wrote {target}. Edit it, then: fem-thermal run {target}"])


def materials(arguments: Namespace) -> None:
    """list the material library, the emissivities and the convection correlations"""
    from fem_thermal.output.text.library_listing import describe_entry, describe_library

    _say(describe_entry(arguments.name) if arguments.name else describe_library())


def verify(arguments: Namespace) -> int:
    """solve problems with known answers and compare"""
    comm = world()
    from fem_thermal.files.single import require_free_for_checks
    from fem_thermal.parallel import on_root
    from fem_thermal.verification import suite

    if arguments.list:
        _say(suite.listing())
        return 0
    if arguments.json:
        on_root(comm, lambda: require_free_for_checks(arguments.json))
    passed = suite.run(arguments.names, comm, arguments.json, lambda line: _say([line]), arguments.long)
    return 0 if passed else 1


def _study(arguments: Namespace, kind: str) -> None:
    from fem_thermal.case.toml_file import names_of

    keys, names = list(getattr(fem_thermal, kind.capitalize()).model_fields), names_of(arguments.case)
    given = section_keys(arguments, keys, names)
    _solve_into_folder(arguments, kind, ranks_per_run=arguments.ranks_per_run, **given)


def _solve_into_folder(arguments: Namespace, function: str, **options: Any) -> None:
    """`function` is one that the package exports."""
    started = time.monotonic()
    comm = world()
    from fem_thermal.job import wall_seconds
    from fem_thermal.output.files.folder import new_folder
    from fem_thermal.parallel import on_root

    solve, case, limit = getattr(fem_thermal, function), _load(arguments), arguments.max_wall_time
    if arguments.resume and not arguments.out:
        raise InputError("name the run's folder with --out", "--resume")
    if limit is not None:
        limit = max(wall_seconds(limit, "--max-wall-time") - (time.monotonic() - started), 0)
    name = Path(arguments.case).stem + f"-{function}" * (function != "solve")
    folder = arguments.out or on_root(comm, lambda: new_folder(name))
    options |= {"overwrite": arguments.overwrite, "resume": arguments.resume, "max_wall_time": limit}
    try:
        solve(case, comm, out=folder, progress=True, **options)
    except InputError:
        if not arguments.out and is_root():
            with suppress(OSError):
                os.removedirs(folder)
        raise
    except Stopped as stop:
        raise Stopped(f"{stop} --out {folder}") from None
    has_report = options.get("report", True) and (folder / "report.html").exists()
    _say([f"results: {folder}", *[f"report: {folder / 'report.html'}"] * has_report])


def _load(arguments: Namespace) -> "Case":
    from fem_thermal.case.overrides import parse_assignment
    from fem_thermal.case.toml_file import load, names_of
    from fem_thermal.parallel import collectively

    with collectively(world()):
        names = names_of(arguments.case) if arguments.set else set()
        return load(arguments.case, dict(parse_assignment(text, names=names) for text in arguments.set))


def _say(lines: Iterable[str]) -> None:
    if is_root():
        print(*lines, sep="\n", flush=True)
