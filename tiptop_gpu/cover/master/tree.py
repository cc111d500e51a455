"""Branch and cut on a core: depth-first searches, each of which shows that no set reaches a target level.

With a target in hand, scores can be capped and columns fixed far more than a best-first search could.
"""

from collections import deque

import numpy as np

from tiptop_gpu.cover.master import branching
from tiptop_gpu.cover.master.branching import CutPool, Pseudocosts, TreeScratch
from tiptop_gpu.cover.master.program import Cuts, MasterProgram
from tiptop_gpu.cover.master.simplex import Tableaux
from tiptop_gpu.cover.master.state import READS_PER_CALL, READS_PER_CHECK, READS_PER_WORK, MasterState
from tiptop_gpu.support.arrays import Floats

FREE_PASSES = 50  # over the rows, for fresh cuts at the top of each tree
MOST_BYTES = 1 << 29  # of the tableaux, few of which are ever touched
POOL_PER_OBJECTIVE, TABLEAU_PER_OBJECTIVE, SPARE_CUTS = 64, 6, 60  # room for cuts
ONCE = 1 + 1e-6  # a row that the free columns cover no more than once gets a multiplier


class BranchAndCut:
    """The pool of cuts and the pseudocosts last from one search to the next."""

    def __init__(self, program: MasterProgram, cuts: Cuts, weights: Floats, state: MasterState) -> None:
        self._program, self._state, objectives = program, state, state.objectives
        width, count = program.width, len(objectives)
        degrees = program.cuts(np.zeros(width), state.tools.workers)
        matrix, self._least, self._most = self._fixed_rows(degrees.scores, weights)
        self._first, height = len(matrix), len(matrix) + TABLEAU_PER_OBJECTIVE * count + SPARE_CUTS
        size = self._first + max(POOL_PER_OBJECTIVE * count, 2 * height)
        self._constants = np.full(size, np.inf)  # of the pool's cuts, in coverage
        self._pool = CutPool(
            self._first,
            np.vstack([matrix, np.zeros((size - self._first, width))]),
            np.zeros((width, size), np.float32),
            np.zeros(size),
            np.zeros(size, np.int64),
            np.full(size, -1),
            np.zeros(size),
        )
        room = min(MOST_BYTES, state.tools.control.memory_limit / 8) // (8 * (height + 6) * (width + 6))
        depths = int(max(2, min(room, 2 * program.upper.sum() + 8 * self._first)))
        self._lp = Tableaux.empty(depths, height, width)
        self._costs = Pseudocosts(np.zeros((2, width + 1 + height, 2)), np.zeros((depths, 4)))
        per_cut = np.zeros((2, size), np.float32)
        self._scratch = TreeScratch(np.zeros(width + 1), np.zeros(width), per_cut, np.zeros(count, np.int64))
        self._cursors = np.zeros(1, branching.CURSOR)
        self._cursor = self._cursors[0]
        self._cursor["depth"] = -1
        self.blocking: Floats | None = None  # a point that reaches the target with stand-ins
        self.too_deep = False
        self.visited: deque[Floats] = deque(maxlen=64)  # the latest points that were cut
        self._aim_at(state.bound)
        self._keep(degrees.joined(cuts))

    @property
    def branches(self) -> int:
        return int(self._cursor["branches"])

    @property
    def is_stuck(self) -> bool:
        return self.too_deep or self.blocking is not None

    def start(self, target: float) -> None:
        lp, program, cursor = self._lp, self._program, self._cursor
        self._aim_at(target)
        most = max((self._state.bound - target) / self._state.objectives.unit, 0) + 1
        used = program.width + 1 + self._first
        lp.lower[0, :used] = np.concatenate([np.zeros(program.width), [-np.inf], self._least])
        lp.upper[0, :used] = np.concatenate([program.upper, [most], self._most])
        lp.source[0], self._costs.pending[:] = -1, 0
        cursor["depth"], cursor["asked"], cursor["tableau"] = 0, False, branching.SPOILT
        cursor["ask_from"] = cursor["reads"] - FREE_PASSES * program.members

    def run(self, work: float) -> bool:
        """Search for about this much work. Say if no set is left that reaches `target`, which may rise."""
        state, cursor, end = self._state, self._cursor, self._state.work + work
        while state.work < end and not self.is_stuck:
            state.tools.control.check()
            if state.reached > self._reached:
                self._aim_at(max(self.target, state.fair_aim))
            before = float(cursor["reads"])
            cursor["pause_at"] = before + min(READS_PER_CHECK, (end - state.work) * READS_PER_WORK + 1)
            ending = branching.search(self._lp, self._pool, self._costs, self._scratch, self._cursors)
            if ending in (branching.FRACTIONAL, branching.WHOLE):
                self._separate(whole=ending == branching.WHOLE)
            state.work += (float(cursor["reads"]) - before) / READS_PER_WORK
            self.too_deep = ending == branching.TOO_DEEP
            if ending == branching.EXHAUSTED:
                return True
        return False

    def _fixed_rows(self, degrees: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the rules, the number of seeds, and the number that mainly serve each objective."""
        program, objectives = self._program, self._state.objectives
        rules = program.rules.matrix(program.upper)
        matrix = np.zeros((len(rules.upper), program.width))
        matrix[np.repeat(np.arange(len(matrix)), np.diff(rules.indptr)), rules.indices] = rules.values
        pulls = weights + 0.3 * objectives.even_weights
        served = (degrees * pulls[:, None]).argmax(axis=0) == np.arange(len(objectives))[:, None]
        counts = np.vstack([served, np.ones(program.width, bool)])
        known = {row.tobytes() for row in matrix[1:] > 0}
        fresh = {row.tobytes(): row for row in counts if row.sum() > 1 and row.tobytes() not in known}
        added = np.reshape([*fresh.values()] * self._state.parameters.count_branching, (-1, program.width))
        least = np.append(np.maximum(rules.lower, 0), np.zeros(len(added)))
        return np.vstack([matrix, added]), least, np.append(rules.upper, (added * program.upper).sum(axis=1))

    def _aim_at(self, target: float) -> None:
        """Rows that were made for a lower target stay true. Needs are lowered by the cuts' rounding."""
        objectives, owners = self._state.objectives, self._pool.owners
        self.target, self._reached = target, self._state.reached
        wanted = objectives.offsets + objectives.scales * target
        longest = max(len(each.weights) for each in self._program.rows)
        self._wanted = wanted - (np.abs(objectives.offsets) + np.abs(wanted)) * (1e-11 + longest * 2.0**-51)
        self._pool.needs[:] = np.maximum(
            (self._wanted[owners] - self._constants) / objectives.sizes[owners], -1
        )

    def _separate(self, *, whole: bool) -> None:
        """Cut at the point of the branch at hand. A whole one is a set, which is judged too."""
        state, program, lp, depth = self._state, self._program, self._lp, int(self._cursor["depth"])
        objectives, width = state.objectives, program.width
        lower, sources = lp.lower[depth, :width], lp.source[depth, self._first :]
        point = np.fmin(np.fmax(lp.value[depth, :width], lower), lp.upper[depth, :width])
        point = np.rint(point) if whole else point
        owners = np.arange(len(objectives)) if whole else np.unique(self._pool.owners[sources[sources >= 0]])
        cuts = program.cuts(point + lower, state.tools.workers, ONCE, owners)
        covered, sizes = cuts.at(point), objectives.sizes[owners]
        self.visited.append(point)
        if whole and not point[len(program.nodes) :].any():
            state.offer(program.nodes_of(point), covered, "branch and cut")
        elif whole and np.all(covered >= self._wanted - 1e-4 * sizes):
            self.blocking = point
        hoped = self._wanted + lp.value[depth, width] * objectives.unit * objectives.scales
        self._keep(cuts.only(hoped[owners] - covered > (0 if whole else branching.VIOLATION) * sizes))
        reads = READS_PER_CALL + sum(len(program.rows[each].columns) for each in owners)
        self._cursor["reads"] += reads
        self._cursor["ask_from"] += reads / state.parameters.cut_share

    def _keep(self, cuts: Cuts) -> None:
        """Put cuts in the place of those that have been idle longest, and are in no tableau."""
        pool = self._pool
        is_free = np.arange(len(pool.needs) + 1) >= self._first
        is_free[self._lp.source[: self._cursor["depth"] + 1]] = is_free[-1] = False
        free = np.flatnonzero(is_free)
        places = free[np.argsort(pool.last_used[free], kind="stable")[: len(cuts.owners)]]
        owners, constants, scores = cuts.only(np.arange(len(places)))
        sizes = self._state.objectives.sizes[owners]
        pool.scores[places] = scores / sizes[:, None]
        pool.by_column[:, places], pool.owners[places] = pool.scores[places].T, owners
        pool.needs[places], pool.last_used[places] = (self._wanted[owners] - constants) / sizes, self.branches
        self._constants[places] = constants
        is_part = owners < self._state.objectives.num_parts
        pool.largest[places] = np.where(is_part, pool.scores[places].max(axis=1), np.inf)
