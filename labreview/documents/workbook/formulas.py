"""Spreadsheet formulas that know their own value, so that a viewer which does not calculate still shows numbers."""

import math
import operator
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from labreview.chemistry.curves import mean_and_sd

_COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_OPERATORS: dict[str, tuple[int, Callable[[Any, Any], Any]]] = {
    "+": (_SUM, operator.add),
    "-": (_SUM, operator.sub),
    "*": (_PRODUCT, operator.mul),
    "/": (_PRODUCT, operator.truediv),
    "^": (_POWER, operator.pow),
    "<": (_COMPARISON, operator.lt),
    "<=": (_COMPARISON, operator.le),
    ">": (_COMPARISON, operator.gt),
    ">=": (_COMPARISON, operator.ge),
    "=": (_COMPARISON, operator.eq),
}


def _numbers(values: Sequence[Any]) -> list[float]:
    """What a spreadsheet's statistics see: ranges opened, and text and blanks passed over."""
    opened = [each for value in values for each in (value if isinstance(value, list) else [value])]
    return [each for each in opened if isinstance(each, int | float)]


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "ABS": abs,
    "AND": lambda *conditions: all(conditions),
    "AVERAGE": lambda *values: mean_and_sd(_numbers(values))[0],
    "IF": lambda condition, then, otherwise: then if condition else otherwise,
    "LOOKUP": lambda value, ascending, answers: answers[bisect_right(ascending, value) - 1],
    "MAX": lambda *values: max(_numbers(values)),
    "MIN": lambda *values: min(_numbers(values)),
    "N": lambda value: value if isinstance(value, int | float) else 0,
    "NA": lambda: math.nan,
    "ROUND": round,
    "SQRT": math.sqrt,
    "STDEV": lambda *values: mean_and_sd(_numbers(values))[1],
    "SUM": lambda *values: math.fsum(_numbers(values)),
    "SUMPRODUCT": lambda *columns: math.fsum(map(math.prod, zip(*columns, strict=True))),
}


@dataclass(frozen=True, slots=True)
class Term:
    """A formula's text without its equals sign, and what it comes to. A range's value is a list; an error's is NaN."""

    text: str
    value: Any
    binding: int = _ATOM

    def apply(self, symbol: str, other: "_Operand") -> "Term":
        binding, function = _OPERATORS[symbol]
        right = term(other)
        first = self.text if self.binding >= binding else f"({self.text})"
        second = right.text if right.binding > binding else f"({right.text})"
        return Term(f"{first}{symbol}{second}", _tried(_each(function), self.value, right.value), binding)

    def __add__(self, other: "_Operand") -> "Term":
        return self.apply("+", other)

    def __sub__(self, other: "_Operand") -> "Term":
        return self.apply("-", other)

    def __mul__(self, other: "_Operand") -> "Term":
        return term(other) if self.text == "1" else self.apply("*", other)

    def __truediv__(self, other: "_Operand") -> "Term":
        return self.apply("/", other)

    def __pow__(self, other: int) -> "Term":
        return self.apply("^", other)

    def __lt__(self, other: "_Operand") -> "Term":
        return self.apply("<", other)

    def __le__(self, other: "_Operand") -> "Term":
        return self.apply("<=", other)

    def __gt__(self, other: "_Operand") -> "Term":
        return self.apply(">", other)

    def __ge__(self, other: "_Operand") -> "Term":
        return self.apply(">=", other)

    def __rsub__(self, other: float) -> "Term":
        return term(other) - self

    def __rmul__(self, other: float) -> "Term":
        return term(other) * self

    def __rtruediv__(self, other: float) -> "Term":
        return term(other) / self


_Operand = Term | float | str


def term(value: _Operand) -> Term:
    if isinstance(value, Term):
        return value
    if isinstance(value, str):
        return Term('"' + value.replace('"', '""') + '"', value)
    return Term(f"{value:.15G}", value, _ATOM if value >= 0 else _COMPARISON)


def call(name: str, *arguments: _Operand) -> Term:
    terms = [term(each) for each in arguments]
    value = _tried(_FUNCTIONS[name], *(each.value for each in terms))
    return Term(f"{name}({','.join(each.text for each in terms)})", value)


def total(terms: Sequence[Term]) -> Term:
    return call("SUM", *terms) if len(terms) > 1 else terms[0] if terms else term(0)


def _each(function: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """An operator works through a range cell by cell, and takes a blank for zero."""

    def applied(left: Any, right: Any) -> Any:
        if isinstance(left, list):
            return [applied(each, right[at] if isinstance(right, list) else right) for at, each in enumerate(left)]
        return function(0 if left is None else left, 0 if right is None else right)

    return applied


def _tried(function: Callable[..., Any], *values: Any) -> Any:
    try:
        return function(*values)
    except (ArithmeticError, TypeError, ValueError):
        return math.nan
