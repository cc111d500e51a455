"""The arguments that take several values, with spaces or commas between them."""

import argparse
from collections.abc import Callable
from decimal import Decimal
from typing import Any

MOST_STEPS = 1000


def listing(parse: Callable[[str], list[Any]]) -> type[argparse.Action]:
    """Return an action that gathers what `parse` makes of each item."""

    class Listing(argparse.Action):
        gathers = True

        def __call__(self, _parser: Any, namespace: Any, words: Any, _option: str | None = None) -> None:
            items = [item.strip() for word in words for item in word.split(",") if item.strip()]
            try:
                values = [value for item in items for value in parse(item)]
            except ValueError as error:
                raise argparse.ArgumentError(self, str(error)) from error
            setattr(namespace, self.dest, [*(getattr(namespace, self.dest) or ()), *values])

    return Listing


def add_budgets_argument(parser: Any, *, required: bool = True) -> None:
    parser.add_argument(
        "--budgets",
        nargs="+",
        action=listing(_budgets),
        required=required,
        metavar="B",
        help="numbers, or FIRST:LAST:STEP; on a network without costs they count seeds",
    )


def _budgets(item: str) -> list[float]:
    if len(item) > 1 and item.isdigit() and item.startswith("0"):
        raise ValueError(
            f"{item!r} looks like part of a number: commas separate budgets, so write 1000 for 1,000"
        )
    try:
        if ":" not in item:
            return [float(item)]
        first, last, step = map(Decimal, item.split(":"))  # exact, so that 0.1:0.3:0.1 ends at 0.3
        valid, steps = step > 0 and last >= first, int((last - first) / step)
    except (ValueError, ArithmeticError):
        raise ValueError(f"expected a number or FIRST:LAST:STEP, not {item!r}") from None
    if not valid or steps >= MOST_STEPS:
        raise ValueError(f"{item!r} must rise from FIRST to LAST, in fewer than {MOST_STEPS} steps")
    return [float(first + index * step) for index in range(steps + 1)]
