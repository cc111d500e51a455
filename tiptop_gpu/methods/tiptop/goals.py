"""How far each round's cover goes. Gaps are shares of the loss that is allowed, and work is the cover's."""

import math
from dataclasses import dataclass

from tiptop_gpu.cover.goal import Goal


@dataclass(frozen=True)
class GoalParameters:
    good_gap: float = 1 / 8  # the cover solver stops here
    fair_gap: float = 1 / 2  # below this, more samples are cheaper than the costly stages
    blocking_gap: float = 3 / 4  # above this, samples cannot make up for it
    gap_kept: float = 0.9  # gaps shrink a little as the samples grow
    paired_gap: float = 1 / 16  # as `good_gap`; a paired cover that can pass stops sooner, at `enough`
    paired_fair_gap: float = 1 / 4  # as `fair_gap`
    pilot_work: float = 0.02  # enough for an ILP on a tiny core, and for nothing else
    first_work: float = 1.0  # of a paired round that learns how much of the gap the blocks close
    first_work_per_member: float = 1.5e-7  # or of a large one, which takes longer to set up
    work_growth: float = 3.0  # each later one does this many times what all before it did
    decisive_loss: float = 0.45  # of the allowed: with less from sampling, new samples would hardly help
    lucky_loss: float = 0.3  # of the allowed: a pilot that loses no more is as good as a final round
    bad_luck: float = 1.5  # a round that loses this many times what was expected is cheaper to draw again
    most_work: float = 60.0  # for a budget's covers that fall short, unless `ratio` has a time limit
    stuck: float = 1.5  # a cover that misses its gap by this factor cannot close it
    first_interim: float = 1 / 2  # of the LP's gap: the blocks close that much in seconds
    next_interim: float = 1 / 2  # of the epsilon just reached
    past_interim: float = 1.5  # times the expected loss: below this gap, more samples gain more than a search
    least_interim: float = 1.5  # times the epsilon asked for: a nearer one is not worth a round of its own


GOALS = GoalParameters()


def first_goal() -> Goal:
    """The first round only gives seeds to start from."""
    return Goal(1 / 8, 1 / 2, 0.0)


def pilot_goal(blur: float) -> Goal:
    """There is no point in a gap far below the sampling error, of which `blur` is a multiple."""
    return Goal(GOALS.good_gap * blur, GOALS.fair_gap * blur, GOALS.pilot_work)


def final_goal(epsilon: float, spent: float) -> Goal:
    return Goal(GOALS.good_gap * epsilon, GOALS.fair_gap * epsilon, max(GOALS.most_work - spent, 0.0))


def paired_goal(
    allowed: float, expected: float, final: bool, enough: float, spent: float, members: int, timed: bool
) -> Goal:
    """Return the goal of a test whose sampling is `expected` to lose so much. `enough` would pass.

    A search cannot be carried over to other samples. So the first round that is fit for it gets all the work.
    That may be a pilot, if no other set turns out to outscore the seeds.
    """
    blur = max(allowed, expected)
    least = max(GOALS.first_work, GOALS.first_work_per_member * members)
    most = math.inf if timed else max(GOALS.most_work - spent, least)
    gap, fair_gap = GOALS.paired_gap * blur, GOALS.paired_fair_gap * blur
    if not final:
        return Goal(gap, fair_gap, most, enough, (1 - GOALS.lucky_loss) * allowed)
    if expected <= GOALS.decisive_loss * allowed:
        bearable = min(GOALS.bad_luck * expected, GOALS.decisive_loss * allowed)
        return Goal(gap, fair_gap, most, enough, allowed - bearable)
    work = min(max(least, GOALS.work_growth * spent), most)
    return Goal(gap, fair_gap, work, enough if expected < allowed else None, fair_gap)


def surplus_gap(goal: Goal, epsilon: float, planned: float, count: int) -> float:
    """A budget that gets more samples than it planned for has epsilon to spare for a wider gap."""
    surplus = 1 - math.sqrt(min(1.0, planned / count))
    return min(goal.gap + surplus * epsilon / 2, 0.9 * goal.fair_gap)
