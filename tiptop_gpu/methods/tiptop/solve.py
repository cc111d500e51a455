"""The default method's entry points for one budget, or for several."""

from collections.abc import Sequence
from dataclasses import replace

from tiptop_gpu.certificate.estimators import spreads
from tiptop_gpu.certificate.paired import PairedCertificate
from tiptop_gpu.certificate.presolve import buying_all_targets, one_knapsack, solve_knapsack
from tiptop_gpu.certificate.rounds import Rounds
from tiptop_gpu.certificate.separate import SeparateCertificate
from tiptop_gpu.cover.goal import Goal
from tiptop_gpu.methods.tiptop import parameters as tuning
from tiptop_gpu.methods.tiptop import stalls
from tiptop_gpu.methods.tiptop.goals import for_the_master
from tiptop_gpu.methods.tiptop.loop import Loop
from tiptop_gpu.methods.tiptop.paired import PairedSearch
from tiptop_gpu.methods.tiptop.parameters import Parameters
from tiptop_gpu.methods.tiptop.search import Search
from tiptop_gpu.methods.tiptop.separate import SeparateSearch
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.runtime.outcome import Outcome
from tiptop_gpu.runtime.run import Run


def solve(run: Run, constraints: Constraints, parameters: Parameters | None = None) -> Outcome:
    return solve_all(run, [constraints], parameters)[0]


def solve_all(run: Run, rising: Sequence[Constraints], parameters: Parameters | None = None) -> list[Outcome]:
    """Certify each of several rising budgets. All bounds hold together, at 1 - delta."""
    parameters = parameters or tuning.default_parameters()
    run = replace(run, cover_parameters=parameters.cover)
    reduced = [one_knapsack(each) for each in rising]
    if any(each.counts for each in reduced):
        parameters = for_the_master(parameters)
    if not spreads(run.network):
        goal = Goal(parameters.goals.good_gap * run.epsilon, work=parameters.goals.most_work)
        return [replace(solve_knapsack(run, each, goal), cause=stalls.LUMPY_COSTS) for each in reduced]
    rounds = Rounds(run)
    searches: list[Search] = []
    for each, risk in zip(reduced, rounds.risks(len(reduced)), strict=True):
        constraints = buying_all_targets(run.network, each)
        if run.paired:
            searches.append(PairedSearch(PairedCertificate(rounds, constraints, risk), parameters))
        else:
            searches.append(SeparateSearch(SeparateCertificate(rounds, constraints, risk), parameters))
    loop = Loop(rounds, searches, parameters)
    loop.run()
    return loop.outcomes()
