"""Spelling values for people: users' text stays harmless, and no figure is rounded in our favour.

A benefit or a lower bound is rounded down. A cost, a loss, a risk or an upper bound is rounded up. A figure
that comes from samples has only the digits that its error supports.
"""

import math
from collections.abc import Hashable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

UNKNOWN_ERROR = 0.02  # as a share of the estimate, where a method gives no bound: two or three digits
_WIDE = Context(
    prec=700
)  # holds any float at any decimal place of another, whatever the host program has set


def printable(value: object) -> str:
    """Return `value` as one line in which control characters are spelled out, not obeyed."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(value))


def some(labels: Sequence[Hashable], most: int = 8) -> str:
    more = f" and {len(labels) - most:,} more" if len(labels) > most else ""
    return ", ".join(map(printable, labels[:most])) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(ratio: float, rounding: str = ROUND_FLOOR) -> str:
    """Spell a proved ratio, by default rounding down. Near 100% it keeps two digits of what is missing."""
    exact = _decimal(ratio).scaleb(2, _WIDE)
    missing = _WIDE.subtract(100, exact)
    rounded = _round(exact, max(-8, min(-2, missing.adjusted() - 1)), rounding)
    whole, decimals = f"{rounded:f}".split(".")
    return f"{whole}.{decimals.rstrip('0'):0<2}%"


def percent_at_most(ratio: float) -> str:
    return percent(ratio, ROUND_CEILING)


def share(value: float, error: float, rounding: str = ROUND_FLOOR) -> str:
    """Spell a share in per cent, to within half of its error."""
    place = max(-6, min(0, _decimal(50 * error).adjusted())) if error > 0 else -2
    if value in (0, 1) and not error:
        place = 0
    return f"{_round(_decimal(value).scaleb(2, _WIDE), place, rounding):f}%"


def amount(value: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """Spell a figure that has no error, with five significant digits or down to its cents."""
    exact = _tidy(value)
    return _bare(_round(exact, min(-2, exact.adjusted() - 4), rounding))


def price(cost: float) -> str:
    return amount(cost, ROUND_CEILING)


def roughly(value: float, error: float | None = None) -> str:
    """Spell an estimate that is known to within `error`, rounding down.

    Its last digit is the first digit of the error: 39.4 give or take 1.5 is "39".
    """
    exact, error = _tidy(value), UNKNOWN_ERROR * abs(value) if error is None else error
    if exact and 0 < error < math.inf and _decimal(error).adjusted() >= exact.adjusted():
        return _bare(_round(exact, exact.adjusted(), ROUND_FLOOR))
    return at_least(float(exact), 2 * error)


def rough_share(value: float, error: float) -> str:
    """Spell an estimated share as `roughly` would."""
    return share(value, 2 * error)


def give_or_take(change: float, margin: float, *, as_share: bool = False) -> str:
    """Spell a change with its sign and its margin, so that the interval shown holds the exact one."""
    middle, half = (_decimal(each).scaleb(2 * as_share, _WIDE) for each in (change, margin))
    place = half.adjusted() - (half.as_tuple().digits[0] < 3) if half else middle.adjusted() - 2
    rounded = _round(middle, place, ROUND_HALF_EVEN)
    half = _round(_WIDE.add(half, _WIDE.subtract(middle, rounded).copy_abs()), place, ROUND_CEILING)
    sign = "+" if rounded > 0 else "-" if rounded < 0 else ""
    return f"{sign}{_spelled(rounded.copy_abs())} ± {_spelled(half)}" + " points" * as_share


def error_of_part(part: float, whole: float, error: float) -> float:
    """Guess the error of a part of an estimate, as for a count: with its square root."""
    return error * math.sqrt(abs(part / whole)) if whole else 0.0


def at_least(value: float, error: float = 0.0) -> str:
    """Spell a lower bound, with the digits of an estimate that is known to within `error`."""
    return _measured(value, error, ROUND_FLOOR)


def at_most(value: float, error: float = 0.0) -> str:
    return _measured(value, error, ROUND_CEILING)


def between(lower: float, upper: float, error: float | None = None) -> str:
    """Spell two bounds, rounded outward. By default their digits go by half of their distance."""
    error = (upper - lower) / 2 if error is None else error
    if error < 2 and float(lower).is_integer() and float(upper).is_integer():
        error = 0  # counts, which need no ".0"
    return f"{at_least(lower, error)} and {at_most(upper, error)}"


def chance(risk: float) -> str:
    """Spell a risk or a loss with two significant digits, rounding up."""
    exact = _decimal(risk)
    return _bare(_round(exact, exact.adjusted() - 1, ROUND_CEILING))


loss = chance


def odds(risk: float) -> str:
    """Spell a risk as "1 in 7,100", where that is easier to read."""
    if not 1e-12 < risk <= 0.1:
        return chance(risk)
    cases = _WIDE.divide(1, _decimal(risk))
    return f"1 in {_bare(_round(cases, cases.adjusted() - 1, ROUND_FLOOR))}"


def duration(seconds: float) -> str:
    """Spell seconds with two significant digits, or all of their whole ones, rounding up."""
    exact = _tidy(seconds)
    return _spelled(_round(exact, min(0, exact.adjusted() - 1), ROUND_CEILING))


def _measured(value: float, error: float, rounding: str) -> str:
    """Round by at most half of the error, and keep from two to about six significant digits."""
    exact = _decimal(value)
    if not exact or not exact.is_finite():
        return _bare(exact)
    finest = min(0, exact.adjusted() - 5)
    place = _decimal(error / 2).adjusted() if 0 < error < math.inf else finest
    if place <= finest:
        return _bare(_round(exact, finest, rounding))
    return _spelled(_round(exact, min(place, exact.adjusted() - 1), rounding))


def _decimal(value: float) -> Decimal:
    return Decimal(repr(float(value)))


def _tidy(value: float) -> Decimal:
    """Drop the noise of floating point, so that 0.1 + 0.2 is not rounded up to 0.30001."""
    return Decimal(f"{value:.14g}")


def _round(number: Decimal, place: int, rounding: str) -> Decimal:
    return number.quantize(Decimal(f"1e{place}"), rounding, _WIDE) if number.is_finite() else number


def _spelled(number: Decimal) -> str:
    return f"{number.normalize(_WIDE):e}" if number and abs(number.adjusted()) > 15 else f"{number:,f}"


def _bare(number: Decimal) -> str:
    return _spelled(number.normalize(_WIDE))
