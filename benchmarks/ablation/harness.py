"""Running every case under every variant, and comparing each variant with the first."""

import os
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple


class Counted(NamedTuple):
    """What one run of a case did."""

    work: float  # above 0, in any counted unit that a case keeps to
    reached: bool  # it met the case's goal
    sources: Counter[str]  # how often each heuristic found the incumbent that was returned


Runner = Callable[[Any], Counted]  # takes a variant's parameters
Case = Callable[[Path, int], Runner]  # takes the folder of graphs and a random seed, and prepares, untimed


@dataclass(frozen=True)
class Study:
    cases: Mapping[str, Case]
    variants: Mapping[str, Any]  # the first is the baseline


class Trial(NamedTuple):
    counted: Counted
    seconds: float  # of CPU


Trials = dict[str, dict[str, list[Trial]]]  # by variant and case, with one for each random seed


def measure(study: Study, folder: Path, seeds: int, log: Callable[[str], None]) -> Trials:
    """The variants take turns on each case, so that a drift in the machine's speed touches all alike."""
    trials: Trials = {variant: {case: [] for case in study.cases} for variant in study.variants}
    for case, prepare in study.cases.items():
        for seed in range(seeds):
            run = prepare(folder, seed)
            if seed == 0:
                run(next(iter(study.variants.values())))  # compiles what the case needs
            for variant, parameters in study.variants.items():
                started = _cpu_seconds()
                counted = run(parameters)
                trials[variant][case].append(trial := Trial(counted, _cpu_seconds() - started))
                ending = "" if counted.reached else ", goal missed"
                log(f"{case}, seed {seed}, {variant}: work {counted.work:.3g}, {trial.seconds:.3g} s{ending}")
    return trials


def _cpu_seconds() -> float:
    """Count also the processes that have ended, as an ILP solver may run in one."""
    return time.process_time() + os.times().children_user + os.times().children_system


def table(trials: Trials) -> Iterator[str]:
    """Yield Markdown. A ratio is to the baseline: the geometric mean over cases, of sums over seeds."""
    baseline = next(iter(trials.values()))

    def ratios(by_case: dict[str, list[Trial]], figure: Callable[[Trial], float]) -> dict[str, float]:
        return {case: sum(map(figure, by_case[case])) / sum(map(figure, baseline[case])) for case in baseline}

    yield "| Variant | Work | CPU | Most work | Goals missed |"
    yield "|---|--:|--:|---|--:|"
    for variant, by_case in trials.items():
        work, seconds = ratios(by_case, lambda t: t.counted.work), ratios(by_case, lambda t: t.seconds)
        worst = max(work, key=work.__getitem__)
        missed = sum(not trial.counted.reached for each in by_case.values() for trial in each)
        means = " | ".join(f"{geometric_mean(each.values()):.2f}" for each in (work, seconds))
        yield f"| {variant} | {means} | {work[worst]:.2f} on {worst} | {missed} |"
    sources = sum((trial.counted.sources for each in baseline.values() for trial in each), Counter[str]())
    yield ""
    yield "Incumbents by source: " + ", ".join(f"{name} {count}" for name, count in sources.most_common())
