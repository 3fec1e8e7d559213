"""Formula text to a NumPy function. The syntax tree is walked against a whitelist; nothing is executed."""

import ast
import functools
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from fem_thermal.errors import InputError, unknown_name
from fem_thermal.quantities.interval import special_function

LONGEST_TEXT = 20_000
DEEPEST_NESTING = 200

type Evaluator = Callable[[Mapping[str, Any]], Any]


def _as_number(test: Callable[..., Any]) -> Callable[..., Any]:
    """True and false become 1 and 0, which unlike NumPy's booleans can be added and subtracted."""
    return lambda *values: test(*values) * 1.0


_CONSTANTS = {"pi": np.pi, "e": np.e}
_ONE_ARGUMENT = ["sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "log10", "sqrt", "abs"]
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), 1) for name in [*_ONE_ARGUMENT, "floor", "ceil", "sign"]},
    **{f"a{name}": (getattr(np, f"arc{name}"), 1) for name in ("sin", "cos", "tan")},
    **{name: (special_function(name), 1) for name in ("erf", "erfc")},
    "ln": (np.log, 1),
    "step": (lambda value: np.heaviside(value, 1.0), 1),
    "atan2": (np.arctan2, 2),
    "hypot": (np.hypot, 2),
    "pow": (np.power, 2),
    "clip": (np.clip, 3),
    "where": (np.where, 3),
    "min": (lambda *values: functools.reduce(np.minimum, values), None),
    "max": (lambda *values: functools.reduce(np.maximum, values), None),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: _as_number(np.less),
    ast.LtE: _as_number(np.less_equal),
    ast.Gt: _as_number(np.greater),
    ast.GtE: _as_number(np.greater_equal),
    ast.Not: _as_number(np.logical_not),
    ast.And: _as_number(np.logical_and),
    ast.Or: _as_number(np.logical_or),
}


class Expression:
    """A parsed formula.

    `switches` are its parts whose sign picks a branch (comparisons, step, min, ...), each with the
    variables it reads: where one changes sign, the formula may jump or kink.
    """

    def __init__(
        self, text: str, allowed: Collection[str], constants: Mapping[str, float] | None = None
    ) -> None:
        self._allowed, self._constants = allowed, _CONSTANTS | dict(constants or {})
        self.switches: list[tuple[frozenset[str], Evaluator]] = []
        self.jumps_with: frozenset[str] = frozenset()
        """The variables in which it may be discontinuous."""
        tree = _syntax_tree(text)
        self.evaluate, self._tree = self._compile(tree, 0), tree
        self.variables = self._variables_in(tree)
        names = {part.id for part in ast.walk(tree) if isinstance(part, ast.Name)}
        for name in constants or {}:
            if name in allowed or name not in names:
                fault = "is a variable" if name in allowed else "is not in the formula"
                raise InputError(f"the constant '{name}' {fault}")

    def factored(self, variable: str) -> tuple[str, str] | None:
        """The formula as two factors, of which the first reads `variable` alone. None if it has no such factor."""
        own: list[str] = ["1"]
        rest: list[str] = ["1"]

        def sort(node: ast.expr, sign: str) -> None:
            if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div):
                sort(node.left, sign)
                sort(node.right, sign if isinstance(node.op, ast.Mult) else "/" if sign == "*" else "*")
            elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
                rest.append("*(-1)")
                sort(node.operand, sign)
            else:
                factors = own if self._variables_in(node) == {variable} else rest
                factors.append(f"{sign}({ast.unparse(node)})")

        sort(self._tree, "*")
        return ("".join(own), "".join(rest)) if len(own) > 1 else None

    def _variables_in(self, *nodes: ast.expr) -> frozenset[str]:
        names = {part.id for node in nodes for part in ast.walk(node) if isinstance(part, ast.Name)}
        return frozenset(names.intersection(self._allowed))

    def _compile(self, node: ast.expr, depth: int) -> Evaluator:
        if depth > DEEPEST_NESTING:
            raise InputError(f"the formula is nested more than {DEEPEST_NESTING} deep")
        match node:
            case ast.Constant(value=int() | float() as number) if abs(number) < 1e308:
                return lambda _: np.float64(number)
            case ast.Name(id=name) if name in self._allowed:
                return lambda values: values[name]
            case ast.Name(id=name) if name in self._constants:
                return lambda _: np.float64(self._constants[name])
            case ast.Name(id=name):
                raise InputError(unknown_name("variable", name, [*sorted(self._allowed), *self._constants]))
            case ast.BinOp(left, ast.Mod(), right):
                return self._counting(np.mod, [left, right], depth)
            case ast.BinOp(left, ast.Mult(), right) if _is_same(left, right):
                # As a product, its bounds would reach below zero.
                return self._apply(np.square, [left], depth)
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return self._apply(_OPERATORS[type(operator)], [left, right], depth)
            case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
                return self._apply(_OPERATORS[type(operator)], [operand], depth)
            case ast.BoolOp(operator, operands):
                join = _OPERATORS[type(operator)]
                return self._apply(lambda *tests: functools.reduce(join, tests), operands, depth)
            case ast.IfExp(test, body, otherwise):
                return self._apply(np.where, [test, body, otherwise], depth)
            case ast.Compare(left, operators, rest) if all(type(one) in _OPERATORS for one in operators):
                tests = [_OPERATORS[type(one)] for one in operators]

                def chain(*sides: Any) -> Any:
                    links = [test(*sides[index : index + 2]) for index, test in enumerate(tests)]
                    return functools.reduce(np.multiply, links)

                self.jumps_with |= self._variables_in(node)
                return self._apply(chain, [left, *rest], depth, switching=True)
            case ast.Call(ast.Name(id=name), arguments, []):
                return self._call(name, arguments, depth)
        raise InputError(f"'{ast.unparse(node)[:80]}' is not allowed in a formula")

    def _call(self, name: str, arguments: list[ast.expr], depth: int) -> Evaluator:
        if name not in _FUNCTIONS:
            raise InputError(unknown_name("function", name, _FUNCTIONS))
        function, count = _FUNCTIONS[name]
        if len(arguments) != (count or max(2, len(arguments))):
            raise InputError(f"{name}() takes {count or 'at least 2'} argument(s), not {len(arguments)}")
        if name in ("floor", "ceil"):
            return self._counting(function, arguments, depth)
        if name in ("step", "sign"):
            self.jumps_with |= self._variables_in(*arguments)
        return self._apply(function, arguments, depth, name in ("step", "sign", "abs", "min", "max", "clip"))

    def _counting(self, function: Callable[..., Any], nodes: list[ast.expr], depth: int) -> Evaluator:
        """It jumps where its argument, or the quotient of its two, passes a whole number."""
        parts = [self._compile(node, depth + 1) for node in nodes]

        def parity(values: Mapping[str, Any]) -> Any:
            return np.floor(functools.reduce(np.divide, [part(values) for part in parts])) % 2 - 0.5

        self.switches.append((self._variables_in(*nodes), parity))
        self.jumps_with |= self._variables_in(*nodes)
        return lambda values: function(*[part(values) for part in parts])

    def _apply(
        self, function: Callable[..., Any], nodes: list[ast.expr], depth: int, switching: bool = False
    ) -> Evaluator:
        parts = [self._compile(node, depth + 1) for node in nodes]
        if switching and len(parts) == 1:
            self.switches.append((self._variables_in(*nodes), parts[0]))
        elif switching:
            for second in range(1, len(parts)):
                for first in {0, second - 1}:
                    variables = self._variables_in(nodes[first], nodes[second])
                    self.switches.append((variables, _difference(parts[first], parts[second])))
        return lambda values: function(*[part(values) for part in parts])


def _is_same(first: ast.expr, second: ast.expr) -> bool:
    pairs = zip(ast.walk(first), ast.walk(second), strict=False)
    return all(type(one) is type(other) for one, other in pairs) and ast.dump(first) == ast.dump(second)


def _difference(first: Evaluator, second: Evaluator) -> Evaluator:
    return lambda values: first(values) - second(values)


def _syntax_tree(text: str) -> ast.expr:
    if len(text) > LONGEST_TEXT:
        raise InputError(f"the formula is longer than {LONGEST_TEXT} characters")
    if "#" in text:
        raise InputError("'#' is not allowed in a formula")
    source = " ".join(text.replace("^", "**").replace("−", "-").split())
    try:
        return ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        reason = error.msg if isinstance(error, SyntaxError) else "it is nested too deeply"
        raise InputError(f"cannot read the formula '{text[:80]}': {reason}") from None
