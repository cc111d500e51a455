"""Small compiled steps that the cover's linear programs share: sparse sums, the budget dual, step sizes."""

import numpy as np

from tiptop_gpu.cpu_fallback.jit import compiled, helper
from tiptop_gpu.kernels.stream import u64
from tiptop_gpu.support.arrays import Floats, Ints


def rounding_error(terms: int, magnitude: float) -> float:
    """Bound the error of sums of so many terms, whose absolute values add up to `magnitude`."""
    return (terms + 64) * 2.0**-52 * magnitude


@helper
def sum_at(values: Floats, places: Ints, at: u64, end: u64) -> float:
    """Add four at a time, as one chain of additions would leave the processor waiting."""
    total = 0.0
    while at + u64(4) <= end:
        pair = values[places[at]] + values[places[at + u64(1)]]
        total += pair + (values[places[at + u64(2)]] + values[places[at + u64(3)]])
        at += u64(4)
    while at < end:
        total += values[places[at]]
        at += u64(1)
    return total


@compiled
def excess(scores: Floats, cost: Floats, dual: float) -> float:
    total = 0.0
    for column in range(len(cost)):
        total += max(scores[column] - dual * cost[column], 0.0)
    return total


@compiled
def knapsack_dual(scores: Floats, cost: Floats, residual: float, least: float) -> float:
    """Return the score per cost of the first item that a fractional knapsack must split, or `least`."""
    low, high, middle = least, least, least
    for column in range(len(cost)):
        high = max(high, scores[column] / cost[column])
    for _ in range(64):
        spent, below, above = 0.0, least, high
        for column in range(len(cost)):
            rate = scores[column] / cost[column]
            spent += cost[column] if rate > middle else 0.0
            above = min(above, rate if rate > middle else high)
            below = max(below, least if rate > middle else rate)
        low, high = (above, high) if spent > residual else (low, below)
        if low >= high:
            break
        middle = 0.5 * (low + high)
    return high


@compiled
def fit_budget(
    wish: Floats, steps: Floats, cost: Floats, residual: float, least: float, dual: float, point: Floats
) -> float:
    """Set point = clip(wish - dual * steps * cost) at the dual that spends the residual, or at `least`.

    Newton's method from the last dual, kept inside a bracket. Return the new dual.
    """
    low, high, dual = least, least, max(dual, least)
    for column in range(len(cost)):
        high = max(high, wish[column] / (steps[column] * cost[column]))
    for attempt in range(60):
        spent, slope = 0.0, 0.0
        for column in range(len(cost)):
            pull = steps[column] * cost[column]
            mass = wish[column] - dual * pull
            point[column] = min(1.0, max(0.0, mass))
            spent += cost[column] * point[column]
            slope += cost[column] * pull * (0.0 < mass < 1.0)
        if abs(spent - residual) <= 1e-7 * residual or (dual == least and spent < residual):
            break
        low, high = (dual, high) if spent > residual else (low, dual)
        guess = dual + (spent - residual) / np.float64(slope)
        dual = (
            guess
            if low < guess < high
            else least
            if attempt == 0 and spent < residual
            else 0.5 * (low + high)
        )
    return dual


@compiled
def adapt_steps(
    move: Floats, before: Floats, stretch: Floats, growth: float, shrink: float, least: float
) -> None:
    """Stretch the step of each column that keeps its direction, and shrink that of one that turns back.

    This is Rprop (Riedmiller and Braun, 1993). A turn counts only if it undoes much of the move `before`, as
    a smaller one dies down by itself. `before` then becomes this move.
    """
    for column in range(len(move)):
        along = move[column] * before[column]
        factor = growth if along > 0 else shrink if along < -shrink * before[column] ** 2 else 1.0
        stretch[column], before[column] = min(max(stretch[column] * factor, least), 1 / least), move[column]
