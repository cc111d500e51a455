"""Among the sets that tie on the least level, finding one with more benefit."""

from collections.abc import Sequence

import numpy as np

from tiptop_gpu.cover.goal import Hint, Tools
from tiptop_gpu.cover.master.objectives import Objectives, Part, Requirement
from tiptop_gpu.cover.master.program import ColumnRules, MasterProgram
from tiptop_gpu.cover.master.solve import good_plan
from tiptop_gpu.cover.samples import Samples
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.support.arrays import Ints

FIRST_TRIED = 256  # nodes, for what is left of the budget


def improve_ties(
    parts: Sequence[Part],
    benefit: Samples,
    constraints: Constraints,
    nodes: Ints,
    tools: Tools,
    requirements: Sequence[Requirement] = (),
) -> Ints:
    """Return a set with at least the benefit and the least level of these feasible nodes.

    It meets each requirement that they meet, and is no further from the others. No node that would add
    benefit fits beside it. Raises `Stop` at a limit.
    """
    objectives, added = Objectives(parts, requirements), np.setdiff1d(nodes, constraints.forced)
    covered = MasterProgram.projected(objectives, constraints, added, tools).covered(np.ones(len(added)))
    needed = objectives.offsets + objectives.scales * objectives.level(covered)
    needed[len(parts) :] = objectives.seeds
    needed = np.minimum(needed, covered) * (1 - 1e-12)
    kept = [Requirement(each, least, least) for each, least in zip(objectives.samples, needed, strict=True)]
    found = good_plan(
        [Part(benefit)], constraints, tools, Hint(added), [each for each in kept if each.seeds > 0]
    )
    return _filled(benefit, constraints, found.nodes, tools)


def _filled(benefit: Samples, constraints: Constraints, nodes: Ints, tools: Tools) -> Ints:
    """Add nodes greedily for as long as any fits and adds benefit."""
    untried, most = benefit.degrees > 0, FIRST_TRIED
    while True:
        rest = constraints.forcing(np.setdiff1d(nodes, constraints.forced))
        tried = np.flatnonzero(rest.open & untried)
        rules = ColumnRules.on(rest, tried)
        tried = tried[(rules.at_most[rules.groups] >= 1).all(axis=0)]
        if not len(tried):
            return nodes
        tried = tried[np.argsort(-benefit.degrees[tried], kind="stable")[:most]]
        untried[tried], most = False, 4 * most
        program = MasterProgram.projected(Objectives([Part(benefit)]), rest, tried, tools)
        point, rules = np.zeros(len(tried)), program.rules
        while True:
            tools.control.check()
            gains = program.cuts(point, tools.workers).scores[0] * (1 - point)
            gains *= (rules.counted(point) < rules.at_most)[rules.groups].all(axis=0)
            gains *= rules.cost <= rest.residual * (1 - 1e-12) - rest.spend(tried[point > 0])
            if gains.max() <= 0:
                break
            point[gains.argmax()] = 1
        nodes = np.concatenate([nodes, tried[point > 0]])
