"""The master program's parameters. No value of any of them can make a bound false."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MasterParameters:
    least_shortlist: int = 512  # nodes. A network with no more is projected whole
    shortlist_per_seed: float = 8.0  # the most, at first
    price_margin: float = 0.4  # a node is listed if it scores this share of its charge
    moves: int = 200  # of the tabu search after the LP
    margin: float = 0.3  # how far beyond its thresholds it aims, in seeds
    weight_growth: float = 1.1  # per move, of a threshold that is missed
