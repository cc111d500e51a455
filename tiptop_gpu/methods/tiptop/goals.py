"""How far each round's cover goes, and which epsilon the rounds aim at."""

import math
from dataclasses import replace

from tiptop_gpu.cover.goal import Goal
from tiptop_gpu.methods.tiptop.parameters import GoalParameters, Parameters


def for_the_master(parameters: Parameters, several: bool = False) -> Parameters:
    """Several objectives need so many samples that the master is worth running down to a good gap."""
    goals = parameters.goals
    fair_gap = goals.good_gap if several else goals.fair_gap
    return replace(parameters, goals=replace(goals, pilot_work=goals.master_pilot_work, fair_gap=fair_gap))


def pilot_goal(goals: GoalParameters, blur: float) -> Goal:
    """There is no point in a gap far below the sampling error, of which `blur` is a multiple."""
    return Goal(goals.good_gap * blur, goals.fair_gap * blur, goals.pilot_work)


def final_goal(goals: GoalParameters, epsilon: float, spent: float) -> Goal:
    return Goal(goals.good_gap * epsilon, goals.fair_gap * epsilon, max(goals.most_work - spent, 0.0))


def last_goal(goals: GoalParameters, blur: float, enough: float) -> Goal:
    """Go on until the time limit. With a slack of -1 no bound is hopeless: any progress raises the ratio."""
    return Goal(goals.good_gap * blur / 2, goals.good_gap * blur / 2, math.inf, enough, -1.0)


def paired_goal(
    parameters: Parameters,
    allowed: float,
    expected: float,
    final: bool,
    enough: float,
    spent: float,
    timed: bool,
) -> Goal:
    """Return the goal of a test whose sampling is `expected` to lose so much. `enough` would pass.

    A search cannot be carried over to other samples. So the first round that is fit for it gets all the work.
    That may be a pilot, if no other set turns out to outscore the seeds.
    """
    goals, paired, blur = parameters.goals, parameters.paired, max(allowed, expected)
    most = math.inf if timed else max(goals.most_work - spent, goals.first_work)
    gap, fair_gap, decisive = (
        goals.good_gap * blur / 2,
        goals.fair_gap * blur / 2,
        paired.decisive_loss * allowed,
    )
    if not final:
        return Goal(gap, fair_gap, most, enough, allowed - decisive / goals.stuck)
    if expected <= decisive:
        return Goal(gap, fair_gap, most, enough, allowed - min(goals.stuck * expected, decisive))
    work = min(max(goals.first_work, goals.work_growth * spent), most)
    return Goal(gap, fair_gap, work, enough if expected < allowed else None, fair_gap)


class Aim:
    """The epsilon that the rounds aim at: the one asked for, or a larger interim one.

    Where the LP's gap is far above the one asked for, a run would spend its time on samples whose error is
    lost in that gap. A limit would then leave it with less than a run that had asked for less.
    """

    def __init__(self, asked: float, goals: GoalParameters) -> None:
        self.asked = self.epsilon = asked
        self._goals, self._reached_interim = goals, False

    def is_stuck(self, covered: float, bound: float, goal_gap: float) -> bool:
        return bound > covered * (1 + self._goals.stuck * goal_gap)

    def revise(self, ratio: float, covered: float, bound: float, goal_gap: float, final: bool) -> bool:
        """Take in a round's ratio and its cover. Say whether the aim changed."""
        before, share = self.epsilon, self._goals.interim
        if before > self.asked and ratio >= 1 - before:
            self._reached_interim, interim = True, share * (1 - ratio)
        elif final or self._reached_interim:
            return False
        else:
            interim = share * (1 - covered / bound) if self.is_stuck(covered, bound, goal_gap) else 0.0
        self.epsilon = interim if interim > self._goals.stuck * self.asked else self.asked
        return self.epsilon != before
