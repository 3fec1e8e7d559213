"""Arguments and exit status. Nothing heavy loads until a command needs it."""

import argparse
import atexit
import contextlib
import gc
import io
import os
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path

from fem_thermal.cli import commands, study_arguments
from fem_thermal.errors import FemThermalError, Stopped
from fem_thermal.runtime import launcher_rank
from fem_thermal.version import __version__


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    with contextlib.ExitStack() as silence:
        if launcher_rank():
            silence.enter_context(contextlib.redirect_stdout(io.StringIO()))
            silence.enter_context(contextlib.redirect_stderr(io.StringIO()))
        arguments = _parser().parse_args(argv)
    # Loading the libraries makes a great many objects that last, which the collector would search again and again.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        return arguments.command(arguments) or 0
    except FemThermalError as error:
        if commands.is_root():
            outcome = "stopped" if isinstance(error, Stopped) else "error"
            print(f"{outcome}: {error}", file=sys.stderr, flush=True)
        return error.exit_status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return _abandon(130)
    except Exception:
        traceback.print_exc()
        return _abandon(1)


def _abandon(status: int) -> int:
    """This rank alone has left the run, and the others would wait for it for ever."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.COMM_WORLD.size > 1:
        sys.stderr.flush()
        mpi.COMM_WORLD.Abort(status)
    return status


def _add_set(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help=meaning)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fem-thermal",
        description="Finite-element heat transfer. For several ranks: mpirun -n 8 fem-thermal run CASE",
        epilog="Exit status: 0 done, 1 the solve failed, 2 bad input, 75 stopped with a checkpoint.",
    )
    parser.add_argument("--version", action="version", version=f"fem-thermal {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(command: commands.Command, takes_case: bool = False) -> argparse.ArgumentParser:
        subparser = subparsers.add_parser(
            command.__name__, help=command.__doc__, description=command.__doc__, allow_abbrev=False
        )
        subparser.set_defaults(command=command)
        if takes_case:
            subparser.add_argument("case", metavar="CASE", help="a TOML file, or the name of a built-in case")
            _add_set(subparser, 'change a value, as in time.end="300 s"')
        return subparser

    def add_solving(command: commands.Command) -> argparse.ArgumentParser:
        subparser = add(command, takes_case=True)
        flag = subparser.add_argument
        flag("--out", type=Path, metavar="DIR", help="the results folder (default: a new one under results/)")
        flag("--overwrite", action="store_true", help="replace the results in DIR")
        flag("--resume", action="store_true", help="go on from what DIR holds, if anything")
        flag("--max-wall-time", metavar="TIME", help='stop in time to resume, as "90 min" or 01:30:00')
        return subparser

    run = add_solving(commands.run)
    run.add_argument("--checkpoint-every", metavar="TIME", help="of wall time (default: 5 min)")
    run.add_argument("--no-report", dest="report", action="store_false", help="leave report.html to `report`")
    for command, add_flags in (
        (commands.sweep, study_arguments.add_sweep),
        (commands.fit, study_arguments.add_fit),
        (commands.design, study_arguments.add_design),
        (commands.converge, study_arguments.add_converge),
    ):
        add_flags(study := add_solving(command))
        study.add_argument("--ranks-per-run", type=int, metavar="N", help="default: by the size of the mesh")
    add(commands.check, takes_case=True)
    mesh = add(commands.mesh)
    flag = mesh.add_argument
    flag("source", metavar="FILE|GEOMETRY", help="a mesh or CAD file, or the name of a built-in geometry")
    flag("--unit", help="of the file's coordinates (default: m)")
    _add_set(mesh, "a geometry's parameter, or size or tags")
    flag("--out", type=Path, metavar="FILE", help="where a geometry is saved (default: GEOMETRY.msh)")
    flag("--overwrite", action="store_true", help="replace that file, if it was saved by this command")
    add(commands.report).add_argument("folder", metavar="DIR", type=Path)
    add(commands.schema)
    add(commands.examples)
    flag = add(commands.init).add_argument
    flag("name", metavar="NAME|FILE", help="a built-in case, or a mesh or CAD file")
    flag("--unit", help="of the file's coordinates")
    flag("folder", metavar="DIR", nargs="?", type=Path, default=Path(), help="default: the working folder")
    add(commands.materials).add_argument("name", metavar="NAME", nargs="?", help="show this entry in full")
    flag = add(commands.verify).add_argument
    flag("names", metavar="NAME", nargs="*", help="default: all")
    flag("--json", type=Path, metavar="FILE", help="also write the values to FILE")
    flag("--long", action="store_true", help="also the checks that take minutes")
    flag("--list", action="store_true", help="name the checks and run none")
    return parser
