"""Certified plans for a criterion, at one budget or at several."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tiptop_gpu.certificate.presolve import one_knapsack
from tiptop_gpu.certificate.reach import GroupsOutOfReach, require_every_group
from tiptop_gpu.certificate.rounds import Rounds
from tiptop_gpu.certificate.several import Divisors, FloorsOutOfReach, SeveralCertificate, Shares
from tiptop_gpu.errors import InputError
from tiptop_gpu.methods.several.price import TIME_SHARE, plain_plans, shares_of, with_benefit_and_gains
from tiptop_gpu.methods.several.problem import divisors_of, floors_of, open_objectives
from tiptop_gpu.methods.tiptop import parameters as tuning
from tiptop_gpu.methods.tiptop.loop import Loop
from tiptop_gpu.methods.tiptop.parameters import Parameters
from tiptop_gpu.methods.tiptop.several import SeveralSearch
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.model.objective import Criterion, Kind
from tiptop_gpu.results.rules import Part
from tiptop_gpu.runtime.outcome import Outcome, bounds_of
from tiptop_gpu.runtime.progress import Progress
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats
from tiptop_gpu.support.text import amount, percent, percent_at_most

LEVEL_RISK = 0.05  # of delta, for the level that can be reached where the floors cannot
LEVEL_EPSILON = 0.05
LEVEL_ROUNDS = 3  # a level too tiny to be pinned down by then is plainly far below the floors


@dataclass(frozen=True, eq=False)
class Scoring:
    """How one budget's seeds are measured: on which objectives, against what, and beside which plain plan."""

    run: Run
    criterion: Criterion
    objectives: Sequence[Run]
    divisors: Divisors
    plain: Floats  # its share of the total benefit, and then of each objective's

    def described(self, outcome: Outcome, shares: Shares) -> Outcome:
        """Add the parts, the benefit and the price to an outcome whose bounds are about the value."""
        kind, divisors, total = self.criterion.kind, self.divisors, self.run.network.total_benefit
        first = int(kind is Kind.FLOORS)
        parts: dict[Hashable, Part] = {}
        for at, objective in enumerate(self.criterion.objectives, first):
            figures = [shares.estimate[at], shares.lower[at], self.plain[1 + at]]
            if kind is Kind.WORST_CASE:
                over = divisors.estimate[at], divisors.upper[at], divisors.estimate[at]
                figures = [
                    min(share / by, 1.0) if by else 1.0 for share, by in zip(figures, over, strict=True)
                ]
            value, lower, plain = map(float, figures)
            parts[objective.name] = Part(max(value, lower), lower, objective.floor, plain)
        optima = [
            float(share) * run.network.total_benefit
            for share, run in zip(divisors.estimate, self.objectives, strict=False)
        ]
        outcome = replace(
            outcome,
            value=outcome.benefit,
            parts=parts,
            plain_benefit=total * float(self.plain[0]),
            optima=optima if kind is Kind.WORST_CASE else [],
        )
        return with_benefit_and_gains(self.run, outcome, outcome.benefit if first else None)


def solve_several(
    run: Run, criterion: Criterion, rising: Sequence[Constraints], parameters: Parameters | None = None
) -> list[tuple[Outcome, Scoring]]:
    """Certify each of these rising budgets. All bounds hold together, at 1 - delta."""
    parameters = parameters or tuning.default_parameters()
    places = [f" at a budget of {amount(each.budget)}" * (len(rising) > 1) for each in rising]
    run, rising = replace(run, cover_parameters=parameters.cover), [one_knapsack(each) for each in rising]
    rounds = Rounds(run, open_objectives(run, criterion))
    for_level = rounds.lend(run, LEVEL_RISK, "level")
    scorings = measuring(rounds, criterion, rising, parameters)
    try:
        found = _certified(rounds, criterion, rising, [each.divisors for each in scorings], parameters)
    except FloorsOutOfReach as proof:
        place = places[rising.index(proof.constraints)]
        raise _out_of_reach(for_level, criterion, proof.constraints, place, parameters) from None
    except GroupsOutOfReach as proof:
        place, advice = places[rising.index(proof.constraints)], proof.advice
        raise InputError(f"every plan{place} gives the worst group nothing: {proof}. {advice}") from None
    return [(each.described(*pair), each) for pair, each in zip(found, scorings, strict=True)]


def measuring(
    rounds: Rounds, criterion: Criterion, rising: Sequence[Constraints], parameters: Parameters
) -> list[Scoring]:
    """Find the plain plans and the divisors first, so that a limit leaves neither undone."""
    run = rounds.run
    plans = plain_plans(run, rising, parameters)
    with run.control.ending_in(TIME_SHARE / 2 * run.control.seconds_left()):
        plain = [shares_of([run.apart("benefit"), *rounds.objectives], nodes) for nodes in plans]
    divisors = divisors_of(rounds, criterion, rising, parameters)
    return [Scoring(run, criterion, rounds.objectives, *each) for each in zip(divisors, plain, strict=True)]


def _certified(
    rounds: Rounds,
    criterion: Criterion,
    rising: Sequence[Constraints],
    divisors: Sequence[Divisors],
    parameters: Parameters,
) -> list[tuple[Outcome, Shares]]:
    searches, floors = [], floors_of(criterion)
    for constraints, each, risk in zip(rising, divisors, rounds.risks(len(rising)), strict=True):
        certificate = SeveralCertificate(rounds, constraints, risk, each, floors)
        check = partial(require_every_group, rounds.run, criterion, constraints)
        searches.append(
            SeveralSearch(certificate, parameters, check if criterion.kind is Kind.WORST_GROUP else None)
        )
    loop = Loop(rounds, searches, parameters)
    loop.run()
    certificates = [search.certificate for search in searches]
    return [
        (replace(outcome, floors_met=each.floors_met(each.shares.lower)), each.shares)
        for outcome, each in zip(loop.outcomes(), certificates, strict=True)
    ]


def _out_of_reach(
    run: Run, criterion: Criterion, constraints: Constraints, place: str, parameters: Parameters
) -> InputError:
    """Find the share of its floor that every group can get at once."""
    run = replace(run, epsilon=max(run.epsilon, LEVEL_EPSILON), progress=Progress(False))
    fairest = replace(criterion, kind=Kind.WORST_GROUP)
    rounds = Rounds(run, open_objectives(run, fairest))
    start = f"the floors are out of reach{place}"
    hurried = replace(parameters, goals=replace(parameters.goals, most_work=parameters.goals.most_work / 6))
    hurried = replace(hurried, rounds=replace(hurried.rounds, most=LEVEL_ROUNDS))
    try:
        ((outcome, _),) = _certified(
            rounds, fairest, [constraints], divisors_of(rounds, fairest, [constraints], hurried), hurried
        )
    except GroupsOutOfReach as error:
        return InputError(f"{start}: the level that can be reached is 0, as {error}")
    floors, (lower, upper) = floors_of(criterion), np.minimum(bounds_of(outcome), 1.0)
    level = f"{percent(lower)} of its floor, and no plan more than {percent_at_most(upper)}"
    if floors.min() == floors.max():
        lower, upper = lower * floors[0], upper * floors[0]
        level = f"a share of {percent(lower)}, and no plan more than {percent_at_most(upper)}"
    return InputError(f"{start}: a plan can give every group {level}. Lower the floors, or raise the budget")
