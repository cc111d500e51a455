"""How much work an explanation takes. None of it can make a margin false."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ExplainParameters:
    """Work is counted as samples plus their members, for one pass over one stream."""

    least_work: int = 1 << 21  # a tenth of a second, however few samples the plan took
    most_work: int = 1 << 25  # some seconds, however many it took
    pilot_work: int = 1 << 15  # enough to tell small hyperedges from giant ones
    batch_work: int = 1 << 19  # held in memory at once
    first_samples: int = 64  # no limit stops these, so that every figure has some samples
    unstopped_choices: int = 1000  # seeds times figures, which take under a second after a stop
    parts_share: float = 4  # all groups together get this many passes' work, as their noise does not cancel
    giant_size: float = 200  # above this mean size, stopping at half of the seeds pays for a second pass
    stopped_work: float = 400  # what a giant's search is taken to cost until it stops
    choosing_share: float = 0.5  # of a pass. A near miss in choosing costs little, as the rivals nearly tie
    substitutes: int = 3
    candidates: int = 512  # weighed for each seed where there are several figures: each one's best
    overlapping_seeds: int = 30  # the strongest, whose audiences are compared pair by pair
    brought_groups: int = 50  # the largest, for which a seed's contribution is split
    random_plans: int = 8


EXPLAIN = ExplainParameters()
