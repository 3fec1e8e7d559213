"""UFL expressions as formulas, so that their pulses, peaks and switches are found like those of any load."""

from collections.abc import Iterator, Mapping
from typing import Any

import ufl
from ufl import classes
from ufl.algorithms import expand_indices
from ufl.algorithms.apply_algebra_lowering import apply_algebra_lowering

from fem_thermal.errors import InputError
from fem_thermal.quantities.coefficient import POSITION, Computed, Kind

_KIND = Kind("", POSITION | {"T", "t"})
_LONGEST = 10_000
_PATTERNS = {
    "Sum": "({}+{})",
    "Product": "({}*{})",
    "Division": "({}/{})",
    "Power": "({}**{})",
    "LT": "({}<{})",
    "GT": "({}>{})",
    "LE": "({}<={})",
    "GE": "({}>={})",
    "AndCondition": "({} and {})",
    "OrCondition": "({} or {})",
    "NotCondition": "(not {})",
    "Conditional": "where({},{},{})",
    "MinValue": "min({},{})",
    "MaxValue": "max({},{})",
    "Atan2": "atan2({},{})",
    **{
        name: f"{name.lower()}({{}})"
        for name in [
            "Abs",
            "Sqrt",
            "Exp",
            "Ln",
            "Cos",
            "Sin",
            "Tan",
            "Cosh",
            "Sinh",
            "Tanh",
            "Acos",
            "Asin",
            "Atan",
            "Erf",
        ]
    },
}


class _NoFormula(Exception):
    pass


def as_formula(expression: Any, names: Mapping[Any, str]) -> Computed | None:
    """`names` has the text of its symbols. None if it holds anything else, such as a gradient."""
    try:
        return Computed(_text(expression, names), _KIND)
    except (_NoFormula, InputError, RecursionError):
        pass
    try:
        return Computed(_text(expand_indices(apply_algebra_lowering(expression)), names), _KIND)
    except Exception:  # UFL raises many types for what it cannot expand
        return None


def timed_parts(expression: Any, names: Mapping[Any, str], time: Any) -> Iterator[Computed]:
    """The largest parts that read `time` and can be written as formulas."""
    if not isinstance(expression, classes.Expr) or time not in ufl.algorithms.extract_type(
        expression, classes.Constant
    ):
        return
    if (
        not expression.ufl_shape
        and not expression.ufl_free_indices
        and (formula := as_formula(expression, names))
    ):
        yield formula
        return
    for operand in expression.ufl_operands:
        yield from timed_parts(operand, names, time)


def _text(node: Any, names: Mapping[Any, str]) -> str:
    if node in names:
        return names[node]
    if isinstance(node, classes.Variable):
        return names.get(node.label()) or _text(node.ufl_operands[0], names)
    if isinstance(node, classes.ScalarValue | classes.Zero) and not node.ufl_shape:
        return f"({float(node)!r})"
    if isinstance(node, classes.Constant) and not node.ufl_shape:
        return f"({float(node.value)!r})"
    if isinstance(node, classes.Indexed) and isinstance(node.ufl_operands[0], classes.SpatialCoordinate):
        if isinstance(index := node.ufl_operands[1][0], classes.FixedIndex):
            return "xyz"[int(index)]
    elif pattern := _PATTERNS.get(type(node).__name__):
        text = pattern.format(*(_text(operand, names) for operand in node.ufl_operands))
        if len(text) < _LONGEST:
            return text
    raise _NoFormula
