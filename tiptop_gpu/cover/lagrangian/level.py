"""One level of the block search on a core: its LP, its decomposition, its trees, and rounding on the way."""

import math
from collections.abc import Iterator

import numpy as np

from tiptop_gpu.cover.arithmetic import rounding_error
from tiptop_gpu.cover.fixing import Core
from tiptop_gpu.cover.goal import Tools
from tiptop_gpu.cover.heuristics.rounding import rounded
from tiptop_gpu.cover.lagrangian.active_rows import make_active_rows
from tiptop_gpu.cover.lagrangian.blocks import BlockBound
from tiptop_gpu.cover.lagrangian.decomposition import decompose
from tiptop_gpu.cover.lagrangian.relaxation import Branch, BranchLP
from tiptop_gpu.cover.model import CoverModel
from tiptop_gpu.cover.state import CoverState, Source
from tiptop_gpu.support.arrays import Floats
from tiptop_gpu.support.log import logger


class Level:
    """`reach` is the size of block to aim at. `shortcuts` is 1 at the first level, and 0 for none."""

    def __init__(self, state: CoverState, core: Core, tools: Tools, reach: float, shortcuts: float) -> None:
        self._state, self._core, self._tools, self._reach, self._shortcuts = (
            state,
            core,
            tools,
            reach,
            shortcuts,
        )
        self._rng = np.random.default_rng(len(core.point))  # a fixed seed, so that a run repeats
        self._rounding_work, self._rounded_floor = 0.0, -math.inf
        self.is_exact = False  # one block and no shortcuts: a further level could do no better

    def batches(self, memory: float) -> Iterator[None]:
        """Search until the level has given what it can, and yield after each batch of branches."""
        state, core = self._state, self._refined_core()
        if not state.goes_on:
            return
        self._round_at_random(core.point)
        if not state.goes_on:
            return
        decomposition = decompose(state, core, self._reach, self._shortcuts, self._tools)
        blocks, count = BlockBound(decomposition, core, memory, self._tools), len(decomposition.blocks)
        self.is_exact = count == 1 and self._shortcuts == 0
        while state.goes_on and blocks.is_open:
            state.count(blocks.advance(state.fair_aim - core.gained))
            core.prove(state, blocks.bound)
            # The set of a single block fits, and its bound closes only once the incumbent is as good.
            if blocks.floor > self._rounded_floor and (self._may_round or count == 1 or not blocks.is_open):
                self._rounded_floor = blocks.floor
                self._round(blocks.chosen * (1 + core.point), Source.BLOCKS)
            self._round_at_random(core.point)
            yield
            if not self.is_exact and self._has_settled(blocks):
                break
        figures = count, len(core.point), state.covered, state.total_bound, state.work
        logger.debug("%d blocks on %d nodes: %.6g of at most %.6g, after %.3g work", *figures)

    def _refined_core(self) -> Core:
        """Solve the core as a branch. That may be enough, and the blocks follow its point."""
        state, core, model = self._state, self._core, self._core.model
        tolled = CoverModel(model.nodes, model.rows, model.constraints, core.least_dual, model.index)
        charge = core.least_dual * model.residual
        best, aim = (value - core.gained - charge for value in (state.value, state.fair_aim))
        scratch = make_active_rows(len(model.rows.weights), model.members)
        root, visits = BranchLP(tolled, self._tools).solve(Branch.root(core.point), best, aim, scratch)
        state.count(visits)
        core.prove(state, root.bound + charge + rounding_error(0, charge))
        return core._replace(point=root.mass(len(core.point)), dual=root.dual)

    @property
    def _may_round(self) -> bool:
        return self._rounding_work < self._tools.parameters.rounding_share * self._state.work

    def _round_at_random(self, point: Floats) -> None:
        while self._may_round and self._state.goes_on:
            self._round(point, Source.RANDOM_ROUNDING, self._rng)

    def _round(self, point: Floats, source: Source, rng: np.random.Generator | None = None) -> None:
        state, model, tools, before = self._state, self._core.model, self._tools, self._state.work
        selection, visits = rounded(model, point, tools.parameters.swap_passes, tools.control, rng)
        state.count(visits)
        self._rounding_work += state.work - before
        self._core.offer(state, selection.chosen, selection.value(model), source)

    def _has_settled(self, blocks: BlockBound) -> bool:
        """Say whether these blocks cannot reach the aim, and have closed most of what they can."""
        state, floor = self._state, self._core.gained + blocks.floor
        can_close = self._tools.parameters.settled * (floor - state.value)
        return floor > state.fair_aim and blocks.bound - blocks.floor < can_close
