"""Rounding for people: few digits, and never in our favour."""

import decimal
from decimal import ROUND_CEILING, Decimal

import numpy as np
import pytest

from tiptop_gpu.support import text


@pytest.mark.parametrize(
    ("function", "arguments", "spelled"),
    [
        (text.roughly, (1702.94, 34), "1,700"),
        (text.roughly, (1702.94, 3), "1,702"),
        (text.roughly, (1702.94, 5000), "1,000"),
        (text.roughly, (123456.7,), "123,000"),
        (text.roughly, (0.012345, 0.0005), "0.0123"),
        (text.roughly, (5.999999999999999, 0), "6"),
        (text.roughly, (0, 1), "0"),
        (text.roughly, (39.4, 1.1), "39"),
        (text.roughly, (39.46, 0.2), "39.4"),
        (text.rough_share, (0.394, 0.011), "39%"),
        (text.give_or_take, (-0.347, 0.52), "-0.3 ± 0.6"),
        (text.give_or_take, (123.4, 14.2), "+123 ± 15"),
        (text.give_or_take, (-0.01, 0.52), "0.0 ± 0.6"),
        (text.roughly, (1.2345e40,), "1.23e+40"),
        (text.at_most, (7115,), "7,115"),
        (text.between, (1668.9, 1737.1), "1,660 and 1,740"),
        (text.between, (2, 3), "2 and 3"),
        (text.chance, (0.00014055,), "0.00015"),
        (text.chance, (0.01,), "0.01"),
        (text.loss, (0,), "0"),
        (text.odds, (0.00014055,), "1 in 7,100"),
        (text.odds, (0.003,), "1 in 330"),
        (text.odds, (0.4,), "0.4"),
        (text.percent, (0.95129,), "95.12%"),
        (text.percent, (0.9995,), "99.95%"),
        (text.percent, (0.9999961,), "99.99961%"),
        (text.percent, (1,), "100.00%"),
        (text.percent, (0,), "0.00%"),
        (text.percent_at_most, (0.98001,), "98.01%"),
        (text.share, (0.98765, 0.005), "98.7%"),
        (text.share, (0.9995, 0.00025), "99.95%"),
        (text.share, (1, 0), "100%"),
        (text.price, (0.1 + 0.2,), "0.3"),
        (text.price, (4.987612,), "4.9877"),
        (text.price, (123456.78,), "123,456.78"),
        (text.amount, (float("inf"),), "Infinity"),
        (text.duration, (0.01234,), "0.013"),
        (text.duration, (123.4,), "124"),
    ],
)
def test_spelling(function, arguments, spelled):
    with decimal.localcontext(prec=2):  # as another part of the program may have set it
        assert function(*arguments) == spelled


def test_no_figure_moves_in_our_favour_or_by_more_than_its_error():
    def read(spelled):
        return float(Decimal(spelled.replace(",", "").replace("%", "e-2")))

    rng = np.random.default_rng(0)
    for value, relative, missing in 10 ** rng.uniform([-30, -4, -12], [30, 0, 0], (1000, 3)):
        error, ratio = value * relative, 1 - missing
        assert value - error / 2 <= read(text.at_least(value, error)) <= value
        assert value - error <= read(text.roughly(value, error)) <= value
        middle, half = map(read, text.give_or_take(-value, error).split(" ± "))
        assert error + abs(middle + value) <= half * (1 + 1e-9) <= 1.5 * error
        assert value <= read(text.at_most(value, error)) <= value + error / 2
        assert value <= read(text.chance(value)) <= 1.1 * value
        assert (
            ratio - max(0.1 * missing, 1e-10)
            <= read(text.percent(ratio))
            <= ratio
            <= read(text.percent_at_most(ratio))
        )
        assert read(text.share(ratio, relative)) <= ratio <= read(text.share(ratio, relative, ROUND_CEILING))
