"""Decimal arithmetic that never rounds, and the text form of its results."""

from collections.abc import Callable
from decimal import Decimal, localcontext
from functools import wraps
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

ZERO = Decimal(0)
# The default of 28 digits is too few for quantity x price x scenario factors x risk.
DIGITS = 1000


def exact(function: Callable[P, R]) -> Callable[P, R]:
    @wraps(function)
    def with_all_digits(*args: P.args, **kwargs: P.kwargs) -> R:
        with localcontext(prec=DIGITS):
            return function(*args, **kwargs)

    return with_all_digits


def decimal_text(value: Decimal, min_decimals: int = 0) -> str:
    """Every significant digit, with no exponent: equal values give equal text."""
    whole, _, decimals = f"{value or ZERO:f}".partition(".")
    decimals = decimals.rstrip("0").ljust(min_decimals, "0")
    return f"{whole}.{decimals}" if decimals else whole
