"""The steps of an explanation: choose substitutes on some samples, and measure everything on others."""

import math
import time
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, stdev

import numpy as np

from tiptop_gpu.certificate.reference import step_of
from tiptop_gpu.methods.explain.baselines import simple_plans
from tiptop_gpu.methods.explain.margins import RISK, change_of_least, count_margin
from tiptop_gpu.methods.explain.parameters import EXPLAIN
from tiptop_gpu.methods.explain.passes import (
    HitPass,
    Measure,
    Pass,
    SeedPass,
    pass_of,
    run_passes,
)
from tiptop_gpu.methods.explain.sampling import Audience, SampleCount, Sampling
from tiptop_gpu.methods.explain.swaps import Chooser, ChosenSubstitutes, SwapRules
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.model.labels import labels_at
from tiptop_gpu.results.explanation import Baseline, Contribution, Explanation, Substitute
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.status import Status, shortfall


@dataclass(frozen=True, eq=False)
class Question:
    """A plan, its rules, and what it is measured by beside the network's benefit."""

    seeds: Ints
    constraints: Constraints
    cheapest: Ints | None  # a feasible set from which the baselines start. None: no baselines
    effort: SampleCount
    objective: str | None = None  # its kind, where the value is the least of `parts`
    parts: Sequence[Measure] = ()  # those of the objective, or else the floors
    groups: Sequence[Measure] = ()  # each group's benefit, for what a seed brings


class Explainer:
    def __init__(self, run: Run, question: Question) -> None:
        self._run, self._question, self._seeds = run, question, question.seeds
        self._places = np.full(run.network.num_nodes, -1, np.int32)
        self._places[self._seeds] = np.arange(len(self._seeds))
        self._rules = SwapRules(question.constraints, self._seeds)
        self._stops: list[str | None] = []
        self._samples = 0
        total = Measure(None, run.engine, run.network.total_benefit)
        (self._total,) = self._samplings([total], "total", 1)
        self._parts = self._samplings(question.parts, "part", EXPLAIN.parts_share)
        self._maximized = self._parts if question.objective else [self._total]

    def explanation(self) -> Explanation:
        run, question = self._run, self._question
        choices = self._choices(step_of(run))
        watched = np.zeros(run.network.num_nodes, bool)
        for choice in choices:
            watched[choice.nodes] = True
        total = self._total.seed_passes("measure", watched)
        audience = self._total.audience(total, self._seeds)
        swaps = (
            [each.seed_passes("measure", watched) for each in self._parts] if question.objective else [total]
        )
        levels = [each.hit_pass("level", self._seeds) for each in self._parts if question.objective]
        groups = [each.seed_passes("measure") for each in self._samplings(question.groups, "group", 1)]
        rivals = self._baseline_passes()
        passes: list[Sequence[Pass]] = [
            *swaps,
            *groups,
            total,
            audience.passes,
            levels,
            *(each for plans in rivals.values() for _, each in plans),
        ]
        self._draw(run, list(dict.fromkeys(each for some in passes for each in some)), "measuring")

        labels = labels_at(run.network.labels, self._seeds)
        contributions = [
            self._contribution(
                place, label, choice, total, audience, groups, self._measured(place, choice, swaps, levels)
            )
            for place, (label, choice) in enumerate(zip(labels, choices, strict=True))
        ]
        overlap = audience.whole.together * audience.unit
        np.fill_diagonal(overlap, [each.alone for each in contributions[: len(overlap)]])
        return Explanation(
            contributions=contributions,
            objective=question.objective,
            overlap=overlap.tolist(),
            baselines={name: self._baseline(plans) for name, plans in rivals.items()},
            status=shortfall(filter(None, self._stops)) or Status.UNCERTIFIED,
            samples=self._samples,
            seconds=time.perf_counter() - run.control.started,
            backend=run.engine.name,
            rng_seed=run.rng_seed,
        )

    def _samplings(self, measures: Sequence[Measure], name: str, passes: float) -> list[Sampling]:
        """Share the work of this many passes among the measures."""
        effort = replace(self._question.effort, share=min(1, passes / max(len(measures), 1)))
        return [
            Sampling(self._run, measure, f"{name} {number}", self._seeds, self._places, effort)
            for number, measure in enumerate(measures)
        ]

    def _draw(self, run: Run, passes: Sequence[Pass], stage: str) -> None:
        self._stops.append(run_passes(run, passes, stage))
        self._samples += sum(each.samples for each in passes)

    def _choices(self, step: Run) -> list[ChosenSubstitutes]:
        figures = self._parts if self._question.objective else [self._total, *self._parts]
        passes = [each.seed_passes("choose", self._rules.outside, EXPLAIN.choosing_share) for each in figures]
        levels = [
            each.hit_pass("choose", self._seeds, EXPLAIN.choosing_share) for each in figures if self._parts
        ]
        self._draw(step, [*(each for some in passes for each in some), *levels], "finding substitutes")
        chooser = Chooser(
            self._rules,
            passes,
            np.array([each.value for each in levels] or [0.0]),
            np.array([each in self._maximized for each in figures]),
        )
        choices = [ChosenSubstitutes(self._seeds[:0], searched=False)] * len(self._seeds)
        for place, seed in enumerate(self._seeds.tolist()):
            stop = self._run.control.reason_to_stop()
            if stop and place * len(figures) >= EXPLAIN.unstopped_choices:
                self._stops.append(stop)
                break
            choices[place] = chooser.choose(place, seed)
        return choices

    def _measured(
        self,
        place: int,
        choice: ChosenSubstitutes,
        swaps: Sequence[Sequence[SeedPass]],
        levels: Sequence[HitPass],
    ) -> list[Substitute]:
        """With several figures, the risk is split over each one's level and each one's change."""
        risk = RISK if len(swaps) == 1 else RISK / (2 * len(swaps))
        changes, margins = np.empty((2, len(choice.nodes), len(swaps)))
        for figure, passes in enumerate(swaps):
            counted = pass_of(passes, place)
            gained, lost = counted.swap(place, choice.nodes)
            changes[:, figure] = (gained - lost) * counted.unit
            margins[:, figure] = count_margin(gained, lost, counted.samples, risk) * counted.unit
        present = np.array([(each.value, each.margin(each.hits, risk)) for each in levels] or [(0.0, 0.0)]).T
        substitutes = [
            Substitute(label, *change_of_least(present[0], present[1], change, margin))
            for label, change, margin in zip(
                labels_at(self._run.network.labels, choice.nodes), changes, margins, strict=True
            )
        ]
        return sorted(substitutes, key=lambda substitute: -substitute.change)

    def _contribution(
        self,
        place: int,
        label: Hashable,
        choice: ChosenSubstitutes,
        total: Sequence[SeedPass],
        audience: Audience,
        groups: Sequence[Sequence[SeedPass]],
        substitutes: list[Substitute],
    ) -> Contribution:
        counted, seed = pass_of(total, place), int(self._seeds[place])
        unique, margin = float(counted.own[place] * counted.unit), counted.margin(counted.own[place])
        shared, shared_margin = audience.shared(place)
        by_group = [pass_of(passes, place) for passes in groups]
        brings = {
            each.measure.name: float(each.own[place] * each.unit) for each in by_group if each.own[place]
        }
        return Contribution(
            seed=label,
            cost=float(self._question.constraints.cost[seed]),
            alone=unique + shared,
            unique=unique,
            alone_margin=math.hypot(margin, shared_margin),
            unique_margin=margin,
            brings=dict(sorted(brings.items(), key=lambda item: -item[1])),
            substitutes=substitutes,
            replaceable=not choice.below_floor
            and any(each.change + each.margin >= 0 for each in substitutes),
            included=self._rules.is_included(seed),
            below_floor=choice.below_floor,
            searched=choice.searched,
        )

    def _baseline_passes(self) -> dict[str, list[tuple[Ints, list[HitPass]]]]:
        """Return each baseline's plans, with a pass for the benefit and then one for each maximized part."""
        question = self._question
        if question.cheapest is None:
            return {}
        figures = [self._total, *(self._parts if question.objective else ())]
        return {
            name: [
                (plan, [each.hit_pass(f"{name} {number}", plan, 1 / 3 / len(plans)) for each in figures])
                for number, plan in enumerate(plans)
            ]
            for name, plans in simple_plans(self._run, question.constraints, question.cheapest).items()
        }

    def _baseline(self, plans: Sequence[tuple[Ints, Sequence[HitPass]]]) -> Baseline:
        def mean(passes: list[HitPass]) -> tuple[float, float]:
            values, noise = [each.value for each in passes], passes[0].margin(passes[0].hits)
            spread = 3 * stdev(values) if len(values) > 1 else 0.0
            return fmean(values), max(spread, noise) / math.sqrt(len(values))

        benefit, margin = mean([total for _, (total, *_) in plans])
        value, value_margin = mean(
            [min(parts or [total], key=lambda each: each.value) for _, (total, *parts) in plans]
        )
        seeds = labels_at(self._run.network.labels, plans[0][0])
        return Baseline(seeds=seeds, benefit=benefit, margin=margin, value=value, value_margin=value_margin)
