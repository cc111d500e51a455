"""The cover solver's tuning. It bears on speed and tightness, and never on the truth of a bound.

Effort is counted in *reads*: members of rows that compiled code goes through.
"""

from dataclasses import dataclass
from typing import NamedTuple

from tiptop_gpu.cover.master_parameters import MasterParameters


@dataclass(frozen=True)
class Patience:
    """Steps go on while this many of them close this share of the gap."""

    steps: int
    share: float

    def is_spent(self, gaps: list[float]) -> bool:
        return len(gaps) > self.steps and gaps[-1] >= (1 - self.share) * gaps[-1 - self.steps]


@dataclass(frozen=True)
class SearchTuning:
    first_budgets: float = 3  # the first candidates cost this many budgets: enough for a rough price
    price_margin: float = 0.9  # candidates reach a little below the price, which is only an estimate
    growth: int = 8  # the most by which candidates multiply at once, as a price from few of them is too low
    nodes_per_pass: int = 1 << 16  # so that no array but the degrees is as long as the network
    strong_single: float = 0.05  # a node that covers this much of what greedy does is tried as the first seed
    swap_rounds: int = 8  # later rounds seldom gain
    swap_passes: int = 8  # a round of swaps may do about this many passes' worth of work
    steps_before_swaps: int = 10  # given a hint, greedy alone is often within the gap
    most_steps: int = 1000  # the LP's bound has settled by then
    patience: Patience = Patience(10, 0.08)  # slower progress is the costly stages' to make


@dataclass(frozen=True)
class BudgetsTuning:
    price_margin: float = 0.85  # wider than the search's, as a second projection costs every budget
    patience: Patience = Patience(8, 0.15)  # short, since a budget with a wide gap is searched in full
    memory_share: float = 1 / 8  # of the limit, for the covers that run at once


@dataclass(frozen=True)
class DualTuning:
    members_per_part: int = 100_000  # parts follow from the rows alone, so sums do not depend on the threads
    most_parts: int = 16  # each has its own scores to add up
    first_share: float = 0.5  # of a row that the starting set covers once
    row_step: float = 2.0  # over the square root of the row's length
    swing: float = 0.3  # a rise by this share of the gap shows that the steps are too long
    shrink: float = 0.7  # and shortens them by this factor
    least_boldness: float = 0.15  # to no less than this, which is about what the theory allows
    well_covered: float = 1.5  # a row covered so often is unlikely to need a share soon
    steps_per_waking: int = 4  # so it is looked at this seldom


@dataclass(frozen=True)
class TighteningTuning:
    reads_per_work: float = 8e8  # about a second of one core
    setup_passes: float = 40  # to cut out the core, cluster it and index its blocks
    least_work: float = 0.05  # less would not repay loading the search
    long_row: int = 24  # members: such rows seldom repeat, so a sample of them does for all
    sampled_members: int = 1_500_000  # of long rows, on which patient steps look for the LP's point
    patient_steps: int = 100  # enough for their swings to die down
    first_reach: float = 8  # a thousand branches close most of the gap of a block this large
    suspect_loss: float = 0.08  # of the gap: blocks that follow the communities lose far less
    coarser: float = 2.5  # times the reach, for the blocks that are then tried
    mended_loss: float = 0.3  # of that loss: blocks that lose more than this are not worth their size
    shortcut_levels: int = 3  # later ones keep every row and every node of the core, and so can be exact
    few_members: int = 50_000  # a smaller core takes no shortcuts
    dropped_share: float = 0.7  # of the gap aimed at: what rounding would miss of the rows counted as covered
    price_margins: tuple[float, float] = (0.4, 0.8)  # of the LP's price: where the candidates may end
    short_row_loss: float = 4.0  # a short row is cheap to keep, so its loss counts this many times
    roundings: int = 8  # random ones of the LP's point, each with swaps: they cost a few dozen branches
    rounding_work: float = 0.5  # the most for all of them, and no more than a tenth of what is left
    settled: float = 0.5  # blocks grow once their open gap is this share of what they cannot close
    solver_first: int = 3000  # members: an ILP solver closes so small a core at once
    solver_members: int = 20_000  # on more, its first LP alone takes many seconds
    solver_work: float = 2.0  # its first turn; the turns of both then grow together
    memory_share: float = 5 / 16  # of the limit: what stored samples and their batches leave
    copies_of_rows: int = 8  # the candidates', the core's, its pieces and the merged ones, each with an index


@dataclass(frozen=True)
class BlockTuning:
    most_leaves: int = 2000  # clustering takes their square in memory
    least_spread: float = 0.002  # x(1 - x) below this is the dual steps' noise
    clustered_members: int = 1_000_000  # a sample of the rows this large shows the communities
    whole_merit: float = 0.85  # one block for all is chosen if it promises this much of what several do
    first_met: float = 0.8  # a row that fewer blocks meet, on average, starts with its whole share
    first_slope: float = 2.5  # and one that 1.2 meet starts with none
    share_step: float = 0.2  # over the square root of the step's number
    price_step: float = 0.3  # likewise, times the share of the budget that is overspent
    mixing: float = 3  # the running means forget the first steps, which are the worst
    patience: Patience = Patience(6, 0.1)  # of those steps
    most_steps: int = 100  # they cost as much as a few hundred branches
    batch: int = 32  # branches at once: enough for many threads, and still nearly best first
    rounding_share: float = 0.08  # of a tree's work, for finding better sets from its LP points


@dataclass(frozen=True)
class BranchTuning:
    nearness: float = 0.05  # a column whose rate is this close to the price may soon take mass
    most_solves: int = 4  # the LP is solved again if other columns or rows prove to matter
    recovery: float = 1.15  # of boldness, from parent to child
    overhead: float = 1.5e5  # what the interpreter adds to each LP, in reads
    bytes_each: int = 3000  # of an open branch, with its path and its point


class BandTuning(NamedTuple):
    """A tuple, as compiled code reads it."""

    least_mass: float = 0.6  # a row with less is unlikely to fill up, and keeps a share of 1
    most_mass: float = 1.45  # one with more is unlikely to run short, and keeps 0
    slope: float = 1.3  # of the first shares against mass: about what the parent's LP ended with
    short_row: float = 5.0  # a longer row starts with less, as its share counts for so many columns
    long_row: float = 8.0  # and beyond this length its steps shorten faster
    row_step: float = 2.0  # over the square root of the row's length
    column_step: float = 1.3  # over the column's weight in the band
    shrink: float = 0.6  # a rise of the bound shows that the steps are too long
    least_boldness: float = 0.1  # shorter steps get nowhere
    precision: float = 0.1  # of the gap: a finer bound would hardly change the order of the search
    fewest_steps: int = 4  # the first ones may still be on their way up
    most_steps: int = 30  # by then, branching gains more
    foresight: float = 3.0  # steps go on while this many times their recent progress would matter


class CoverParameters(NamedTuple):
    master: MasterParameters = MasterParameters()


SEARCH, BUDGETS, DUAL, TIGHTENING = SearchTuning(), BudgetsTuning(), DualTuning(), TighteningTuning()
BLOCKS, BRANCHES, BAND = BlockTuning(), BranchTuning(), BandTuning()
WIDE_BAND = BandTuning(least_mass=0.1, most_mass=2.6, precision=0.05, fewest_steps=8)  # for a distant start
