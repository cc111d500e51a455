"""The cover solver's parameters. They bear on speed and tightness, and never on the truth of a bound.

docs/cover.md defines the terms, and shows what each mechanism is worth.
"""

from dataclasses import dataclass, field

from tiptop_gpu.cover.master_parameters import MasterParameters


@dataclass(frozen=True)
class CoverParameters:
    # When to stop
    negligible: float = 1 / 4  # of a gap: a part this small is not worth another projection or solve
    patience_steps: int = 8  # an iteration goes on while this many steps
    patience_share: float = 0.1  # close this share of its gap

    # Pricing
    first_budgets: float = 3.0  # the first candidates cost this many budgets: enough for a rough dual
    dual_margin: float = 0.95  # candidates reach down to this share of the budget dual, which is an estimate
    growth: int = 8  # the most by which candidates multiply at once, as a dual from few of them is too low

    # Heuristics
    swap_passes: float = 6.0  # the swaps from one set may visit every member this many times
    rounding_share: float = 0.04  # of the work on a core, for rounding

    # Primal-dual steps, at the root and in a branch
    row_step: float = 2.0  # over the square root of the row's length
    long_row: float = 8.0  # a longer row gets shorter steps, as its multiplier counts for so many columns
    swing: float = 0.3  # a rise of the root's bound by this share of the gap shows that steps are too long
    shrink: float = 0.65  # such a rise shortens them by this factor
    least_step: float = 0.12  # to no less than this, which is about what the theory allows
    step_growth: float = 1.25  # of a column that keeps its direction
    extrapolation: float = 0.5  # of the root's last move, for the multipliers. The theory's 1 swings more
    least_weight: float = 0.1  # of a column's degree: its step is sized for at least this much active weight
    active_width: float = 0.45  # a row whose mass is within this of 1 is active
    revisit: int = 4  # the root looks at well-covered rows once in this many steps

    # The LP of a branch
    branch_margin: float = 0.99  # columns down to this share of the budget dual are scored, and may move
    branch_long_row: float = 12.0  # as `long_row`. A branch also damps the move that long rows share
    precision: float = 0.1  # of the gap: a finer bound would hardly change the order of the search
    foresight: float = 3.0  # steps go on while this many times their recent progress would matter
    branch_steps: int = 30  # the most in one solve: by then, branching gains more
    branch_solves: int = 4  # the LP is solved again if other columns or rows prove to matter
    widening: float = 3.0  # of `active_width`, in such a solve and at the root of a tree
    recovery: float = 1.15  # of the step size, from parent to child

    # The core
    least_work: float = 0.05  # less would not repay loading the block search
    small_core: int = 20_000  # members: it takes no shortcuts, and an ILP solver's first LP on it is quick
    shortcut_levels: int = 3  # later levels keep every row and node of the core, and so can be exact
    core_margin: float = 0.6  # of the budget dual: the first level leaves out nodes of a lower rate
    dropped_share: float = 0.7  # of the gap aimed at: what rounding would miss of the rows counted as covered
    settled: float = 0.5  # a level ends once its open gap is this share of what it cannot close
    memory_share: float = 5 / 16  # of the limit: what stored samples and their batches leave

    # Blocks
    first_reach: float = 8.0  # a thousand branches close most of the gap of a block this large
    whole_merit: float = 0.85  # one block for all is chosen if it promises this much of what several do
    suspect_loss: float = 0.08  # of the gap: blocks that follow the communities lose far less at borders
    clustered_columns: int = 2000  # clustering takes their square in memory
    clustered_members: int = 1_000_000  # a sample of the rows this large shows the communities
    first_slope: float = 2.5  # of a row's first multiplier, against the number of blocks that meet it
    multiplier_step: float = 0.2  # over the square root of the step's number
    batch: int = 32  # branches at once: enough for many threads, and still nearly best first

    # The ILP solver
    solver_first: int = 3000  # members: it closes so small a core at once, before any block is made
    solver_work: float = 2.0  # of its first turn

    master: MasterParameters = field(default_factory=MasterParameters)

    def has_stalled(self, gaps: list[float]) -> bool:
        """Say whether an iteration's latest steps have closed too little of its gap."""
        steps = self.patience_steps
        return len(gaps) > steps and gaps[-1] >= (1 - self.patience_share) * gaps[-1 - steps]
