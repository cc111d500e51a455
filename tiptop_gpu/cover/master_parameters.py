"""The master program's parameters. No value of any of them can make a bound false.

`python -m benchmarks.ablation master FOLDER` shows what each is worth.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class MasterParameters:
    least_shortlist: int = 512  # nodes. A network with no more is projected whole
    price_margin: float = 0.4  # a node is listed if it scores this share of its charge
    moves: int = 200  # of the tabu search after the LP
    overshoot: float = 8.0  # how far beyond its thresholds it aims at first, in seeds
    weight_growth: float = 1.1  # per move, of the penalty for a threshold that is missed
    count_branching: bool = True  # branch on how many seeds mainly serve each objective
    cut_share: float = 0.3  # of a tree's work, for fresh cuts
    restart_share: float = 0.2  # of a tree's work, for tabu search from its points, in case the first failed
    surrogate: bool = True  # give the plain solver turns on a weighted sum of the objectives and rules
    most_rules: int = 200  # a core with more goes to Gurobi or HiGHS, as the tree's tableau is dense
