"""Arithmetic that writes itself down: in words, and with the numbers put in."""

import operator

from labreview.chemistry.rounding import plain

_OPERATORS = {"+": (0, operator.add), "-": (0, operator.sub), "×": (1, operator.mul), "/": (1, operator.truediv)}


def number(value: float | None) -> str:
    text = plain(value or 0.0, 6)
    return f"({text})" if text.startswith("-") else text


class Written:
    __slots__ = ("binding", "formula", "numbers", "value")

    def __init__(self, value: float, formula: str = "", numbers: str = "", binding: int = 2) -> None:
        self.value, self.numbers, self.binding = value, numbers or number(value), binding
        self.formula = formula or self.numbers

    def _apply(self, symbol: str, other: "Written | float") -> "Written":
        binding, function = _OPERATORS[symbol]
        right = other if isinstance(other, Written) else Written(other)
        first, second = "{}" if self.binding >= binding else "({})", "{}" if right.binding > binding else "({})"
        both = f"{first} {symbol} {second}".format
        value = function(self.value, right.value)
        return Written(value, both(self.formula, right.formula), both(self.numbers, right.numbers), binding)

    def __add__(self, other: "Written | float") -> "Written":
        return self._apply("+", other)

    def __mul__(self, other: "Written | float") -> "Written":
        return self._apply("×", other)

    def __truediv__(self, other: "Written | float") -> "Written":
        return self._apply("/", other)

    def __rsub__(self, other: float) -> "Written":
        return Written(other)._apply("-", self)
