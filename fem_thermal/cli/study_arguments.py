"""The flags of the four studies. Each stands for a key of the case's section of the same name."""

from argparse import ArgumentParser, Namespace
from collections.abc import Collection
from functools import partial
from typing import Any

from fem_thermal.case.overrides import parse_assignment, split_assignment
from fem_thermal.errors import InputError

_ASSIGNED = ("vary", "uncertain", "curves", "columns")


def add_sweep(parser: ArgumentParser) -> None:
    flag, many = parser.add_argument, partial(_add_repeatable, parser)
    many("--vary", "KEY=VALUES", 'a list or a range, as in "1, 2, 4 mm", "1..4 mm:7" or "10..1e4:4:log"')
    plans = parser.add_mutually_exclusive_group()
    for plan, meaning in (
        ("paired", "take the lists side by side, not as a grid"),
        ("factorial", "two levels of each input, with the regression"),
    ):
        plans.add_argument(f"--{plan}", dest="plan", action="store_const", const=plan, help=meaning)
    laws = '"normal(600, 50)", "lognormal(600, 1.5)", "triangular(1, 2, 4)" or a range'
    many("--uncertain", "KEY=LAW", laws)
    flag("--samples", type=int, metavar="N", help="of the uncertain inputs (default: 64)")
    flag("--seed", type=int, metavar="N", help="default: 0")
    many("--output", "KEY", "a value of the summary (default: answers and probes)", "outputs")
    flag("--keep-fields", action="store_const", const=True, help="write each run's whole results")


def add_fit(parser: ArgumentParser) -> None:
    many = partial(_add_repeatable, parser)
    many("--readings", "FILE", "CSV or .xlsx: time, then a column for each probe")
    many("--reading", "NAME=VALUE", 'of a probe or any value of the summary, as in core="28.4 degC ± 0.1 K"')
    many("--column", "PROBE=HEADING", "where a column is not named as its probe", "columns")
    parser.add_argument("--sheet", metavar="NAME", help="of a workbook")
    noise = 'the readings\' standard deviation, as "0.5 K" (default: from the residuals)'
    many("--noise", "[NAME=]LEVEL", noise)
    many("--vary", "KEY[=LOW..HIGH]", "a number or table of the case, with optional bounds")
    many("--curve", "KEY=KNOTS", 'as "100..800 degC:15" or "0..60 s:13"; T or t spans the readings', "curves")


def add_design(parser: ArgumentParser) -> None:
    flag, many = parser.add_argument, partial(_add_repeatable, parser)
    many("--vary", "KEY=LOW..HIGH", "a setting and its range")
    many("--target", "CONDITION", 'as "probes.tread.final = 1450 degC"')
    many("--limit", "CONDITION", 'as "answers.*_rise <= 10 K"', "limits")
    flag("--maximise", "--maximize", metavar="KEY", help="a setting, or a value of the summary")
    flag("--minimise", "--minimize", metavar="KEY")
    flag("--tolerance", type=float, metavar="SHARE", help="of settings and targets (default: 2e-4)")


def add_converge(parser: ArgumentParser) -> None:
    flag, many = parser.add_argument, partial(_add_repeatable, parser)
    flag("--levels", type=int, metavar="N", help="the case itself is the first (default: 3)")
    flag("--only", choices=("mesh", "steps"))
    many("--output", "KEY", "a value of the summary, beside the probes (default: the answers)", "outputs")


def _add_repeatable(parser: ArgumentParser, flag: str, metavar: str, meaning: str, key: str = "") -> None:
    parser.add_argument(flag, action="append", metavar=metavar, help=meaning, dest=key or None)


def section_keys(arguments: Namespace, keys: list[str], names: Collection[str]) -> dict[str, Any]:
    """`names` are those of the case."""
    given = {key: value for key, value in vars(arguments).items() if key in keys and value is not None}
    for key in _ASSIGNED:
        if key in given:
            given[key] = _assigned(given[key], f"--{key.removesuffix('s')}", names)
    if "columns" in given:
        given["columns"] = {probe: str(heading) for probe, heading in given["columns"].items()}
    if singles := getattr(arguments, "reading", None):
        assigned = [_assigned([one], "--reading", names) for one in singles]
        given["readings"] = given.get("readings", []) + assigned
    if noise := given.get("noise"):
        given["noise"] = _assigned(noise, "--noise", names) if len(noise) > 1 or "=" in noise[0] else noise[0]
    return given


def _assigned(texts: list[str], flag: str, names: Collection[str]) -> dict[str, Any]:
    pairs = []
    for text in texts:
        is_bare = flag == "--vary" and not split_assignment(text, names)[1]
        key, value = (text, None) if is_bare else parse_assignment(text, flag, names)
        is_quoted = key[0] == key[-1] == '"' and key[1:-1] in names
        pairs.append((key[1:-1] if is_quoted else key, value))
    keys = [key for key, _ in pairs]
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise InputError(f"{twice[0]} is given twice", flag)
    return dict(pairs)
