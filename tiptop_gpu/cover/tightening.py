"""The costly stages, for what the LP leaves open: the block bound, and an ILP solver on a small core.

A set that goes against a node's reduced cost falls short of the LP's bound by that much, which fixes some
nodes. The others are the *core*. Its first block bound takes shortcuts that keep it true but a little loose.
Each time that one has given what it can, the next *level* has larger blocks and fewer shortcuts. The last is
an exact search.
"""

import itertools
import math
from typing import TYPE_CHECKING

import numpy as np

from tiptop_gpu.cover.arithmetic import rounding_error
from tiptop_gpu.cover.goal import Tools
from tiptop_gpu.cover.heuristics.local_search import Picker, rank
from tiptop_gpu.cover.lp.primal_dual import Dual
from tiptop_gpu.cover.mip.program import solve_rows
from tiptop_gpu.cover.parameters import SEARCH, TIGHTENING
from tiptop_gpu.cover.rows import restrict, reweighed
from tiptop_gpu.cover.solvers.model import Effort
from tiptop_gpu.cover.state import Core, Relaxed, Standing
from tiptop_gpu.support.arrays import Ints, Mask
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.log import logger
from tiptop_gpu.support.status import Status

if TYPE_CHECKING:
    from tiptop_gpu.cover.lagrangian.blocks import BlockBound
    from tiptop_gpu.cover.lagrangian.decomposition import Decomposed

SOLVER_BYTES_PER_MEMBER = 400  # a rough allowance for a solver's copies of the matrix and its search


class Tightening:
    def __init__(self, standing: Standing, relaxed: Relaxed, tools: Tools) -> None:
        self._standing, self._relaxed, self._tools = standing, relaxed, tools
        self._solver_due = 0.0  # the work after which the ILP solver has its next turn

    def run(self) -> None:
        """Improve the standing until its goal is met or its work is spent. Raises `Stop` at a limit."""
        standing = self._standing
        for level in itertools.count():
            if self._left < 2 * self._setup_work:
                return
            small = len(standing.rows.columns) <= TIGHTENING.few_members
            strictness = math.inf if small or level >= TIGHTENING.shortcut_levels else 2.0**level
            core = self._core(strictness)
            if level == 0 and core.members > TIGHTENING.solver_first and small and self._left == math.inf:
                self._sharpen()
                core = self._core(strictness)
            if core.members <= TIGHTENING.solver_first:
                self._call_solver(core)
            if len(core.nodes) == 0:
                self._prove(core, core.least_price * core.room)
            elif self._goes_on and self._left >= TIGHTENING.least_work:
                self._solver_due = max(self._solver_due, TIGHTENING.solver_work)
                if self._search_blocks(core, TIGHTENING.first_reach * 2**level, strictness) > 1:
                    strictness = 1.0
            else:
                return
            if not self._goes_on or strictness == math.inf:
                return

    @property
    def _left(self) -> float:
        return self._standing.goal.work - self._standing.work

    @property
    def _goes_on(self) -> bool:
        return self._left > 0 and self._standing.falls_short

    @property
    def _setup_work(self) -> float:
        return TIGHTENING.setup_passes * len(self._standing.rows.columns) / TIGHTENING.reads_per_work

    @property
    def _spare_memory(self) -> float:
        rows = sum(array.nbytes for array in self._standing.rows)
        return TIGHTENING.memory_share * self._tools.control.memory_limit - TIGHTENING.copies_of_rows * rows

    def _core(self, strictness: float) -> Core:
        """Cut out the core. Short of full strictness, its weakest nodes stay outsiders."""
        standing, relaxed = self._standing, self._relaxed
        degrees, cost, price = standing.samples.degrees, standing.constraints.cost, relaxed.price
        slack = (relaxed.bound - standing.value) * (1 + 1e-9)
        more = standing.outsiders(0.0 if strictness == math.inf else self._lowest_price() / strictness)
        if len(more := more[degrees[more] - price * cost[more] >= -slack]):
            standing.widen(more)
        if self._spare_memory < 0:
            raise Stop(Status.MEMORY_LIMIT)
        self._tools.control.check()
        standing.work += self._setup_work

        # An outsider's score is at most its degree, and the bound charged that.
        scores, point, known = (
            degrees[standing.nodes],
            np.zeros(len(standing.nodes)),
            np.argsort(relaxed.nodes),
        )
        was_column = standing.columns_of(relaxed.nodes)
        places = known[np.searchsorted(relaxed.nodes, standing.nodes[was_column], sorter=known)]
        scores[was_column], point[was_column] = relaxed.scores[places], relaxed.point[places]
        reduced, chosen = scores - price * standing.cost, standing.columns_of(standing.chosen)
        taken = (reduced > slack) & chosen
        room = standing.constraints.residual - math.fsum(standing.cost[taken])
        inside = np.flatnonzero(((reduced >= -slack) | chosen) & ~taken & (standing.cost <= room))
        rows, gained = restrict(standing.rows, inside, taken)
        least_price = standing.best_rate_within(price, slack)
        nodes, room = standing.nodes[inside], standing.spendable(room)
        return Core(
            standing.nodes[taken], gained, room, nodes, cost[nodes], rows, point[inside], price, least_price
        )

    def _sharpen(self) -> None:
        """Take the LP to its end. The nearer its bound is to the best set, the more nodes it fixes."""
        standing, (_, workers, control, _) = self._standing, self._tools
        picker = Picker(standing.rows, standing.cost, standing.room)
        start = picker.greedy(np.flatnonzero(standing.columns_of(standing.chosen)))[0]
        dual = Dual(picker, start, standing.room, workers)
        while dual.steps_taken < SEARCH.most_steps and dual.best.value > standing.fair_aim:
            control.check()
            dual.advance()
        self._count(dual.steps_taken * len(picker.rows.columns))
        value, price, scores = dual.best
        if (bound := value + standing.outsiders_excess(price)) < self._relaxed.bound:
            self._relaxed = Relaxed(bound, price, standing.nodes, scores, dual.point)
            standing.prove(bound)

    def _lowest_price(self) -> float:
        """Branches have lower prices than the LP: about the rate of the best set's weakest members."""
        standing, price = self._standing, self._relaxed.price
        columns, gains = rank(standing.rows, standing.columns_of(standing.chosen))
        weakest = float((gains / standing.cost[columns]).min(initial=price))
        least, most = TIGHTENING.price_margins
        return min(max(0.9 * weakest, least * price), most * price)

    def _search_blocks(self, core: Core, reach: float, strictness: float) -> int:
        """Search one level until it has given what it can. Return the number of its blocks."""
        from tiptop_gpu.cover.lagrangian.blocks import (
            BlockBound,  # a run that the LP satisfies never loads these
        )

        standing, (_, workers, control, _) = self._standing, self._tools
        picker, floor = Picker(core.rows, core.cost, core.room), -math.inf
        known, settled = standing.bound, self._settle(core, picker)
        lost = standing.bound >= known and len(core.rows.columns) > TIGHTENING.few_members
        core = self._settle(self._approach(core), picker) if lost and self._goes_on else settled
        self._round_at_random(core, picker)
        if not self._goes_on:
            return 0
        decomposition, chosen, _ = self._decompose(core, reach, strictness)
        blocks = BlockBound(decomposition, core.cost, core.room, core.point, chosen, self._spare_memory)
        count, due = len(decomposition.parts), 0.0
        del decomposition
        while self._goes_on and blocks.is_open:
            self._count(blocks.advance(standing.fair_aim - core.gained, workers, control))
            self._prove(core, blocks.bound)
            if blocks.floor > floor and (standing.work >= due or not blocks.is_open or count == 1):
                floor, due = blocks.floor, 1.2 * standing.work
                self._round(core, picker, blocks.chosen)
            if self._is_solvers_turn(core):
                whole = core.least_price == 0 or standing.goal.work < math.inf
                self._call_solver(core if whole else self._core(math.inf))
            if (count > 1 or strictness < math.inf) and self._has_settled(core, blocks):
                break
        covered, bound = standing.figures()
        logger.debug(
            "%d blocks on %d nodes: %.6g of at most %.6g, after %.3g work",
            count,
            len(core.nodes),
            covered,
            bound,
            standing.work,
        )
        return count

    def _settle(self, core: Core, picker: Picker) -> Core:
        """Take the LP further. That may be enough, and the blocks follow its point."""
        from tiptop_gpu.cover.lagrangian.active_rows import make_band
        from tiptop_gpu.cover.lagrangian.relaxation import Branch, Relaxation

        standing, charge, active = self._standing, core.least_price * core.room, np.flatnonzero(core.point)
        best, aim = (value - core.gained - charge for value in (standing.value, standing.fair_aim))
        band = make_band(len(core.rows.weights), len(core.rows.columns))
        root, reads = Relaxation(picker, core.room, core.least_price).solve(
            Branch(math.inf, (), (), active, core.point[active]), best, aim, band, self._tools.control
        )
        self._count(reads)
        self._prove(core, root.bound + charge + rounding_error(0, charge))
        point = np.zeros(len(core.nodes))
        point[root.active] = root.point
        return core._replace(point=point, price=root.price)

    def _approach(self, core: Core) -> Core:
        """On long rows, a few steps swing too widely to come near the LP's point. Take many."""
        (_, workers, control, _), rows = self._tools, core.rows
        lengths = np.diff(rows.indptr)
        is_long = lengths >= TIGHTENING.long_row
        stride = 1 + int(lengths[is_long].sum()) // TIGHTENING.sampled_members
        factors = np.where(is_long, stride * (np.cumsum(is_long) % stride == 0), 1)
        picker = Picker(reweighed(rows, rows.weights * factors), core.cost, core.room)
        dual = Dual(picker, picker.greedy()[0], core.room, workers)
        for _ in range(TIGHTENING.patient_steps):
            control.check()
            dual.advance()
        self._count(TIGHTENING.patient_steps * len(picker.rows.columns))
        return core._replace(point=dual.point)

    def _has_settled(self, core: Core, blocks: "BlockBound") -> bool:
        standing, floor = self._standing, core.gained + blocks.floor
        return floor > standing.fair_aim and blocks.bound - blocks.floor < TIGHTENING.settled * (
            floor - standing.value
        )

    def _decompose(self, core: Core, reach: float, strictness: float) -> "Decomposed":
        """A cut through a community loses more than the smaller searches gain. Larger blocks show that."""
        from tiptop_gpu.cover.lagrangian.decomposition import decompose, without_well_covered

        standing = self._standing
        gap = standing.bound - standing.value
        aimed = max(standing.fair_aim - standing.value, gap / 8)
        kept = without_well_covered(core, TIGHTENING.dropped_share * aimed / strictness**2)
        fine = decompose(core, *kept, reach, aimed, standing, self._tools)
        if fine.loss <= TIGHTENING.suspect_loss * gap or not self._goes_on:
            return fine
        coarse = decompose(core, *kept, TIGHTENING.coarser * reach, aimed, standing, self._tools)
        return coarse if coarse.loss < TIGHTENING.mended_loss * fine.loss else fine

    def _round_at_random(self, core: Core, picker: Picker) -> None:
        """The generator's seed is fixed, so that a run repeats."""
        rng = np.random.default_rng(len(core.nodes))
        end = self._standing.work + min(self._left / 10, TIGHTENING.rounding_work)
        for _ in range(TIGHTENING.roundings):
            if not self._goes_on or self._standing.work > end:
                return
            order = np.argsort(rng.random(len(core.nodes)) / np.maximum(core.point, 1e-9), kind="stable")
            self._swap_from(core, picker, order[: np.count_nonzero(core.point)])

    def _round(self, core: Core, picker: Picker, chosen: Mask) -> None:
        """Make one affordable set of the blocks' sets, which may well beat the best."""
        columns: Ints = np.flatnonzero(chosen)
        if core.cost[columns].sum() > picker.room:
            columns, gains = rank(core.rows, chosen)
            columns = columns[np.argsort(-gains / core.cost[columns], kind="stable")]
        self._swap_from(core, picker, columns)

    def _swap_from(self, core: Core, picker: Picker, first: Ints) -> None:
        selection = picker.greedy(first)[0]
        self._count(picker.improve(selection, self._tools.control) + 2 * picker.greedy_reads)
        self._offer(core, selection.chosen, picker.value(selection))

    def _is_solvers_turn(self, core: Core) -> bool:
        """A solver's first LP cannot be cut short by counting. Only unlimited work risks a large one."""
        standing, size = self._standing, core.members / TIGHTENING.solver_members
        if size > 1 and (standing.goal.work < math.inf or standing.work < TIGHTENING.solver_work * size):
            return False
        return standing.work >= self._solver_due

    def _call_solver(self, core: Core) -> None:
        standing, (solver, _, control, _) = self._standing, self._tools
        if core.least_price > 0 or not self._goes_on:
            return
        if core.members * SOLVER_BYTES_PER_MEMBER > max(control.memory_limit, 2**22):
            self._solver_due = math.inf
            return
        work, before = min(max(standing.work, TIGHTENING.solver_work), self._left), solver.work
        effort = Effort(gap=max(standing.goal.gap, standing.goal.fair_gap) * standing.figures()[0], work=work)
        start = np.isin(core.nodes, standing.chosen)
        best = solve_rows(core.rows, core.cost, core.room, start, effort, solver, control)
        standing.work += solver.work - before
        self._solver_due = 3 * standing.work
        self._offer(core, best.chosen, best.value)
        self._prove(core, best.bound)
        logger.debug("%s on %d members: %.6g of at most %.6g", solver.name, core.members, *standing.figures())
        control.check()

    def _offer(self, core: Core, chosen: Mask, value: float) -> None:
        self._standing.offer(np.concatenate([core.taken, core.nodes[chosen]]), core.gained + value)

    def _prove(self, core: Core, bound: float) -> None:
        standing = self._standing
        error = rounding_error(len(standing.rows.weights), core.gained)
        standing.prove(max(standing.value, core.gained + error + bound))
        if standing.goal.watch is not None:
            standing.goal.watch(*standing.figures())

    def _count(self, reads: float) -> None:
        self._standing.work += reads / TIGHTENING.reads_per_work
