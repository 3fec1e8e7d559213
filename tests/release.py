"""What a release promised. Run in a checkout of a release, this file stores it: python release.py FOLDER."""

import argparse
import dataclasses
import inspect
import json
import shutil
import sys
import typing
from pathlib import Path
from unittest import mock

import fem_thermal as ft

STEEL = {"conductivity": 40, "density": 8000, "specific_heat": 500}
WATERY = {"density": 1000, "viscosity": 0.5, "conductivity": 400, "specific_heat": 4000}


def _block(size, cells, **keys):
    return {"geometry": "block", "parameters": {"size": size, "cells": cells}, **keys}


def _plate(material, **sections):
    return ft.Case(
        materials={"solid": material},
        bodies={"block": {"material": "solid", "initial": "20 degC"}},
        probes={"face": [0, 0]},
        **sections,
    )


def stopped_cases():
    """Between them they hold every kind of state that a checkpoint can."""
    control = {"probe": "face", "set_point": "300 degC", "band": 20, "max_current": 3000}
    coarse_wheel = {"skin_size": "1.5 mm", "growth": 1.6, "size": "30 mm"}
    return {
        "reactions": ft.load("disc", {"mesh.parameters.rim_size": "0.4 mm", "time.tolerance": 1}),
        "austenite": ft.Case(
            mesh=_block([0.01], 10),
            materials={"steel": STEEL | {"austenite": {"composition": {"C": 0.75, "Mn": 1.0, "Si": 0.3}}}},
            bodies={"block": {"material": "steel", "initial": "800 degC"}},
            boundary=[{"on": "xmin", "convection": {"h": 120, "ambient": "20 degC"}}],
            time={"end": 300, "tolerance": 1},
            probes={"face": [0]},
        ),
        "plane-wave": _plate(
            STEEL
            | {"resistivity": {"formula": "2e-7 * T / 300", "temperature_unit": "K"}, "permeability": 16},
            mesh=_block([0.02, 0.01], [8, 2]),
            induction=[{"on": "xmin", "frequency": 1000, "turns": 5, "height": 0.1, "control": control}],
            time={"end": 6, "tolerance": 0.5},
        ),
        "coil-and-fit": ft.load(
            "wheel",
            {f"mesh.parameters.{key}": value for key, value in coarse_wheel.items()}
            | {"time.end": "2 s", "time.outputs": [], "output": None},
        ),
        "flow": _plate(
            WATERY,
            mesh=_block([0.01, 0.1], [4, 10], degree=2),
            fluid=[
                {
                    "in": "block",
                    "inlets": {
                        "on": "ymin",
                        "speed": {"formula": "6000*x*(0.01 - x)"},
                        "temperature": "20 degC",
                    },
                    "outlets": {"on": "ymax"},
                }
            ],
            boundary=[{"on": "xmin", "flux": 1e6}],
            time={"end": 2, "tolerance": 0.5},
        ),
    }


def swept_case():
    return _plate(
        STEEL,
        mesh=_block([0.02, 0.01], [4, 2]),
        boundary=[{"name": "torch", "on": "xmin", "flux": 1e5}],
        time={"end": 10, "step": 2},
        sweep={"vary": {"boundary.torch.flux": [1e5, 2e5, 3e5, 4e5]}},
    )


def key_paths(value, place=""):
    """The keys of nested data, with the entries of a list as one."""
    if isinstance(value, dict):
        return {place} | {key for name, one in value.items() for key in key_paths(one, f"{place}/{name}")}
    return (
        {place}.union(*(key_paths(one, f"{place}/*") for one in value))
        if isinstance(value, list)
        else {place}
    )


def public_names():
    """One line for each thing that a user's program or case may rest on."""
    return sorted({*_python_names(), *_command_names(), *_library_names(), *_builtin_names()})


def _python_names():
    for name in ft.__all__:
        thing = getattr(ft, name)
        yield f"python {name}"
        if hasattr(thing, "model_fields"):
            for key, field in thing.model_fields.items():
                yield f"python {name}.{key}"
                yield f"key {name}.{field.alias or key}"
                yield from [f"optional {name}.{key}"] * (not field.is_required())
                yield from (f"choice {name}.{key} {one}" for one in _choices(field.annotation))
        elif inspect.isfunction(thing) or dataclasses.is_dataclass(thing):
            yield from _arguments(name, thing)
    for owner in (ft.Result, ft.Study, ft.Symbols, ft.Case):
        for name in {*vars(owner), *inspect.get_annotations(owner)}:
            if not name.startswith(("_", "model_")):
                yield f"python {owner.__name__}.{name}"


def _choices(annotation):
    arguments = typing.get_args(annotation)
    if typing.get_origin(annotation) is typing.Literal:
        return list(arguments)
    return [choice for one in arguments for choice in _choices(one)]


def _arguments(name, function):
    for index, one in enumerate(inspect.signature(function).parameters.values()):
        yield f"argument {name} {one.name}"
        yield from [f"argument {name} {one.name} at {index}"] * (one.kind is one.POSITIONAL_OR_KEYWORD)
        yield from [f"optional {name} {one.name}"] * (one.default is not one.empty)


def _command_names():
    from fem_thermal.cli.main import _parser

    (commands,) = (one for one in _parser()._actions if isinstance(one, argparse._SubParsersAction))
    for command, parser in commands.choices.items():
        for action in parser._actions:
            yield from (f"command {command} {flag}" for flag in action.option_strings or [action.dest])


def _library_names():
    from fem_thermal.correlations.convection import CORRELATIONS
    from fem_thermal.materials.emissivity import EMISSIVITIES
    from fem_thermal.materials.library import LIBRARY
    from fem_thermal.mesh.readers.geometry import geometry_names, parameter_values
    from fem_thermal.verification.suite import CHECKS

    libraries = {
        "material": LIBRARY,
        "emissivity": EMISSIVITIES,
        "correlation": CORRELATIONS,
        "check": CHECKS,
    }
    yield from (f"{kind} {name}" for kind, library in libraries.items() for name in library)
    for name in geometry_names():
        yield from (f"geometry {name} {key} = {value}" for key, value in parameter_values(name, {}).items())


def _builtin_names():
    from fem_thermal.case.builtin import builtin_cases

    for name in builtin_cases():
        case = ft.load(name)
        for section in ("materials", "bodies", "probes", "answers"):
            yield from (f"built-in {name} {section}.{key}" for key in getattr(case, section))
        yield from (f"built-in {name} stage {stage}" for stage in case.stage_names)
        yield from (
            f"built-in {name} {place} {load.name or ''}".strip() for place, load in case.loads().items()
        )


def _stopping_after(polls):
    left = iter(range(polls, -1, -1))
    return mock.patch(
        "fem_thermal.job.Job.poll", lambda *_: (False, "") if next(left, 0) else (True, "a test")
    )


def _stopped(solve, case, folder, polls):
    try:
        with _stopping_after(polls):
            solve(case, out=folder)
    except ft.Stopped:
        # These name the folder that they were written to, or can be drawn again.
        for name in ("open_in_paraview.py", "run.log", "report.html", "probes.png"):
            (folder / name).unlink(missing_ok=True)
    else:
        raise AssertionError(f"{folder} was not stopped")


def store(folder):
    from fem_thermal.cli import main

    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    (folder / "names.txt").write_text("\n".join(public_names()) + "\n", encoding="utf-8")
    keys = {}
    for name, case in stopped_cases().items():
        whole = ft.solve(case).summary
        keys[name] = sorted(key_paths(whole))
        _stopped(ft.solve, case, folder / name, whole["run"]["steps"] // 2)
    keys["sweep"] = sorted(key_paths(ft.sweep(swept_case()).summary))
    _stopped(ft.sweep, swept_case(), folder / "sweep", 14)
    main(["verify", "nafems-t4", "--json", str(folder / "verify.json")])
    (folder / "summary_keys.json").write_text(json.dumps(keys, indent=0) + "\n", encoding="utf-8")


if __name__ == "__main__":
    store(Path(sys.argv[1]))
