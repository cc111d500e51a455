"""What `audit` and `compare` share: measuring any seeds against the optimum.

With `run.paired`, a share is the seeds' benefit over that of the best seeds found, times those seeds' ratio.
docs/guarantee.md has the proof.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tiptop_gpu.certificate.estimation import Interval, estimate
from tiptop_gpu.certificate.estimators import own_benefit
from tiptop_gpu.certificate.gift import Gifts, Sentinels
from tiptop_gpu.certificate.quotient import Quotient, bound_quotients
from tiptop_gpu.certificate.risk import RiskBudget
from tiptop_gpu.runtime.outcome import Outcome, bounds_of, ratio_of
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.control import Control, Stop
from tiptop_gpu.support.status import Status, shortfall

if TYPE_CHECKING:
    from tiptop_gpu.certificate.several import Divisors

# Shares of the precision. (1 - p/2) (1 - p/4) / (1 + p/4) is at least 1 - p.
OPTIMUM_ERROR = 1 / 2
BENEFIT_ERROR = 1 / 4

ROUGH_ERROR = 0.01  # of the seeds' own benefit, where the share rests on paired bounds
HUBS_ERROR = 0.45  # of an estimate's, each for the seeds with the hubs and for the gift
FEWEST_SECONDS = 0.1


class _StepControl(Control):
    """The limits of one step: half of the time that is left, so that the later steps get some too."""

    def __init__(self, whole: Control) -> None:
        super().__init__(max(whole.seconds_left() / 2, FEWEST_SECONDS), whole.memory_limit)
        self._whole = whole

    def interrupt(self) -> None:
        self._whole.interrupt()

    def reason_to_stop(self) -> str | None:
        if self._whole.reason_to_stop() == Status.INTERRUPTED:
            super().interrupt()
        return super().reason_to_stop()


def step_of(run: Run) -> Run:
    """Return the run with a clock of its own."""
    return replace(run, control=_StepControl(run.control))


def searching(run: Run, precision: float) -> Run:
    """Return the run that finds the best seeds, with its share of the precision and half of the risk."""
    return replace(run, epsilon=OPTIMUM_ERROR * precision, delta=run.delta / 2)


HubFinder = Callable[[Run, Ints, float], Ints]  # hubs that seem to add at most this share to these seeds


def estimate_by_hubs(
    run: Run, nodes: Ints, error: float, risk: float, name: str, hubs_for: HubFinder
) -> Interval:
    """Estimate the seeds together with some hubs, whose samples are short, and test what the hubs add.

    Where there are no hubs, or they add too much, estimate the seeds alone.
    """
    try:
        hubs = np.union1d(nodes, hubs_for(run, nodes, HUBS_ERROR * error / 2))
    except Stop:
        hubs = nodes
    if len(hubs) == len(nodes):
        return estimate(run, nodes, error, risk, name)
    sentinels, gifts = Sentinels(nodes, hubs), Gifts(run.apart(name), RiskBudget(risk / 2))
    helped, total = (
        estimate(run, hubs, HUBS_ERROR * error, risk / 4, f"{name} with hubs"),
        run.network.total_benefit,
    )
    allowed, status = HUBS_ERROR * error * helped.benefit / total, helped.status
    try:
        while (gift := gifts.to(nodes, sentinels)).bound > allowed:
            if gift.estimate > 3 / 4 * allowed and gift.bound < 4 * gift.estimate:
                return estimate(run, nodes, error, risk / 4, name)
            gifts.test(sentinels, gifts.samples + 1)
    except Stop as stop:
        status = stop.status
    lower = max(helped.lower_bound - total * gift.bound, own_benefit(run.network, nodes))
    benefit, upper = max(helped.benefit - total * gift.estimate, lower), max(helped.upper_bound, lower)
    return Interval(
        benefit, lower, upper, status, helped.samples + gifts.samples, helped.direction, helped.work
    )


class ShareBounds(NamedTuple):
    """Some seeds' share of the optimum lies between `ratio` and `max_ratio`."""

    ratio: float
    max_ratio: float
    benefit: float
    max_loss: float


class Measurement:
    """What some seeds are worth. All its bounds hold together with probability 1 - `risk`."""

    def __init__(
        self, run: Run, nodes: Ints, precision: float, risk: float, name: str, hubs_for: HubFinder
    ) -> None:
        self._estimate = partial(estimate_by_hubs, hubs_for=hubs_for)
        self._run, self.nodes, self._precision = run, nodes, precision
        self._risk = risk / 4 if run.paired else risk
        self._error = max(BENEFIT_ERROR * precision, ROUGH_ERROR if run.paired else 0.0)
        self.worth = self._estimate(step_of(run), nodes, self._error, self._risk, name)
        self.samples, self.status = self.worth.samples, self.worth.status
        self._quotient: Quotient | None = None

    @staticmethod
    def pair_all(measurements: Iterable["Measurement"], best: Outcome) -> None:
        """Bound each one's benefit over that of the best seeds. They share a run, a precision and a risk."""
        reference, others = np.sort(best.nodes), []
        for each in measurements:
            if np.array_equal(reference, each.nodes):
                each._quotient = Quotient(1.0, 1.0, 1.0, Status.CERTIFIED, 0)
            else:
                others.append(each)
        if not others:
            return
        run, precision, risk = others[0]._run, others[0]._precision, others[0]._risk
        factor = (1 - precision) / max(best.ratio, 1 - OPTIMUM_ERROR * precision) * (1 + 1e-12)
        factor = min(factor, 1 - 1e-13)
        error = (1 - math.sqrt(factor)) / (1 + math.sqrt(factor))  # for each of two separate estimates
        apart = [2 * each.worth.work * (each._error / error) ** 2 for each in others]
        quotients = bound_quotients(
            step_of(run), [each.nodes for each in others], reference, factor, risk, apart
        )
        apart_from = others[0]._estimate
        estimate_reference = cache(lambda: apart_from(step_of(run), reference, error, risk, "apart"))
        for each, quotient in zip(others, quotients, strict=True):
            if quotient.status == Status.STALLED:  # two separate estimates take less work
                ours, theirs = (
                    apart_from(step_of(run), each.nodes, error, risk, "apart"),
                    estimate_reference(),
                )
                quotient = Quotient(
                    _over(ours.lower_bound, theirs.upper_bound),
                    _over(ours.benefit, theirs.benefit),
                    _over(ours.upper_bound, theirs.lower_bound),
                    shortfall([ours.status, theirs.status]) or Status.CERTIFIED,
                    quotient.samples + ours.samples + theirs.samples,
                )
            each._quotient, each.samples = quotient, each.samples + quotient.samples
            each.status = shortfall([each.status, quotient.status]) or each.status

    def share(self, best: Outcome, least: float) -> ShareBounds:
        """Set the seeds against an optimum that is at least `least`, and that `best` bounds from above."""
        worth, quotient, most = self.worth, self._quotient, max(bounds_of(best)[1], least)
        ratio, max_ratio = ratio_of(worth.lower_bound, most), ratio_of(worth.upper_bound, least)
        benefit = min(max(self.relative_benefit(best), worth.lower_bound), worth.upper_bound)
        if quotient is not None:
            ratio = min(max(ratio, quotient.lower * best.ratio), 1.0)
            max_ratio = max(min(max_ratio, quotient.upper), ratio)
        return ShareBounds(
            ratio, max_ratio, min(benefit, most), min(most - worth.lower_bound, most * (1 - ratio))
        )

    def relative_benefit(self, best: Outcome) -> float:
        """Estimate the seeds' benefit, on the scale of `best.benefit`."""
        paired = self._quotient is not None and self._quotient.status == Status.CERTIFIED
        return self._quotient.estimate * best.benefit if self._quotient and paired else self.worth.benefit


class SeveralMeasurement:
    """What some seeds are worth on several objectives, at half of the run's delta.

    `objectives` are the parts and then the floors, as in `certificate/several.py`.
    """

    def __init__(
        self,
        run: Run,
        objectives: Sequence[Run],
        nodes: Ints,
        precision: float,
        divisors: "Divisors",
        floors: Floats,
        hubs_for: HubFinder,
    ) -> None:
        intervals, risk, error = [], run.delta / 2 / len(objectives), BENEFIT_ERROR * precision
        for place, each in enumerate(objectives):
            with run.control.ending_in(run.control.seconds_left() / (len(objectives) - place)):
                intervals.append(estimate_by_hubs(each, nodes, error, risk, "audit", hubs_for))
        totals = np.array([each.network.total_benefit for each in objectives])
        self.shares = (
            np.array([(each.lower_bound, each.benefit, each.upper_bound) for each in intervals]).T / totals
        )
        self.samples = sum(each.samples for each in intervals)
        self.status = shortfall([each.status for each in intervals]) or Status.CERTIFIED
        lower, near, upper = self.shares[:, : len(divisors.upper)]
        self.lower, self._near = divisors.value_at_least(lower), divisors.value_near(near)
        self._upper = divisors.value_at_most(upper)
        self._floors_met = np.min(
            self.shares[:, len(divisors.upper) :] / floors, axis=1, initial=1.0
        ).tolist()

    def share(self, least: float, most: float) -> ShareBounds:
        """The optimum lies between these. The seeds raise `least` only if they meet every floor."""
        surely_met, _, perhaps_met = self._floors_met
        least = max(least, self.lower * (surely_met >= 1))
        ratio = min(ratio_of(self.lower, most), surely_met)
        max_ratio = max(min(ratio_of(self._upper, least), perhaps_met), ratio)
        return ShareBounds(ratio, max_ratio, max(self._near, self.lower), max(most - self.lower, 0.0))


def _over(benefit: float, reference: float) -> float:
    return benefit / reference if reference else math.inf if benefit else 1.0
