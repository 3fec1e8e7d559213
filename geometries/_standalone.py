"""Runs a geometry script from the command line, with Gmsh and NumPy alone."""

import argparse
import dataclasses
import typing
from collections.abc import Callable
from typing import Any

import gmsh


def main(parameters: type, build: Callable[[Any], None], description: str | None, default_file: str) -> None:
    parser = argparse.ArgumentParser(description=description, epilog="Numbers are SI; the mesh is in metres.")
    parser.add_argument("-o", "--out", default=default_file, help="the .msh file to write")
    plain_hints = typing.get_type_hints(parameters)
    for name, default in dataclasses.asdict(parameters()).items():
        hint, options = plain_hints[name], dict[str, Any]()
        if typing.get_origin(hint) is typing.Literal:
            options = {"choices": typing.get_args(hint), "type": type(default)}
        elif typing.get_origin(hint) is tuple:
            options = {"nargs": "+", "type": typing.get_args(hint)[0]}
        else:
            options = {"action": argparse.BooleanOptionalAction} if hint is bool else {"type": hint}
        parser.add_argument(
            f"--{name.replace('_', '-')}", default=default, help=f"default: {default}", **options
        )
    values = vars(parser.parse_args())
    out = values.pop("out")
    gmsh.initialize()
    try:
        build(parameters(**values))
        gmsh.write(out)
    except ValueError as error:
        parser.error(str(error))
    finally:
        gmsh.finalize()
