"""Decimal arithmetic that never rounds, and the text form of its results."""

from collections.abc import Callable
from decimal import Context, Decimal, localcontext
from functools import wraps
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

ZERO = Decimal(0)
# The default of 28 digits is too few for quantity x price x scenario factors x risk.
DIGITS = 1000
# Of a price per unit that never ends, and of a sum of money. The first loses too little to show in the second.
PRICE_DECIMALS = 60
AMOUNT_DECIMALS = 30


def exact(function: Callable[P, R]) -> Callable[P, R]:
    @wraps(function)
    def with_all_digits(*args: P.args, **kwargs: P.kwargs) -> R:
        with localcontext(prec=DIGITS):
            return function(*args, **kwargs)

    return with_all_digits


def price_per_unit(pack_price: Decimal, pack_size: int) -> Decimal:
    """Cut off rather than rounded, so that packs which just fit a budget still do."""
    digits = Context(prec=DIGITS)
    units = digits.divide_int(pack_price.scaleb(PRICE_DECIMALS), pack_size)
    return Decimal(decimal_text(digits.scaleb(units, -PRICE_DECIMALS)))


def amount(value: Decimal) -> Decimal:
    """A sum of quantities times prices. Three units at a third of 10 come to 10, not to 9.999…"""
    exponent = value.as_tuple().exponent
    if not isinstance(exponent, int) or exponent >= -AMOUNT_DECIMALS:
        return value
    return Decimal(decimal_text(value.quantize(Decimal(1).scaleb(-AMOUNT_DECIMALS), context=Context(prec=DIGITS))))


def decimal_text(value: Decimal, min_decimals: int = 0) -> str:
    """Every significant digit, with no exponent: equal values give equal text."""
    whole, _, decimals = f"{value or ZERO:f}".partition(".")
    decimals = decimals.rstrip("0").ljust(min_decimals, "0")
    return f"{whole}.{decimals}" if decimals else whole
