"""Random parameters for the cover solver. Any of them may cost time or tightness, and none a true bound."""

from dataclasses import fields

from tiptop_gpu.cover.parameters import CoverParameters

RANGES = {  # a range of integers gives integers
    "negligible": (0.01, 2.0),
    "patience_steps": (1, 12),
    "patience_share": (0.02, 0.9),
    "first_budgets": (0.0, 4.0),
    "dual_margin": (0.3, 1.5),
    "growth": (1, 10),
    "swap_passes": (0.0, 20.0),
    "rounding_share": (0.0, 0.5),
    "row_step": (0.1, 8.0),
    "swing": (0.0, 2.0),
    "shrink": (0.1, 1.0),
    "least_step": (0.01, 1.0),
    "step_growth": (0.5, 3.0),
    "extrapolation": (0.0, 2.0),
    "least_weight": (0.01, 1.0),
    "active_width": (0.0, 2.0),
    "revisit": (1, 10),
    "branch_margin": (0.3, 1.5),
    "precision": (0.01, 1.0),
    "foresight": (0.0, 10.0),
    "branch_steps": (1, 40),
    "branch_solves": (1, 5),
    "widening": (0.5, 5.0),
    "recovery": (0.8, 3.0),
    "long_row": (1.0, 10.0),
    "branch_long_row": (1.0, 16.0),
    "least_work": (0.0, 0.1),
    "small_core": (0, 600),
    "shortcut_levels": (0, 4),
    "core_margin": (0.0, 1.5),
    "dropped_share": (0.0, 5.0),
    "settled": (0.05, 2.0),
    "memory_share": (0.1, 0.5),
    "first_reach": (0.1, 4.0),
    "whole_merit": (0.5, 1.5),
    "suspect_loss": (0.0, 0.5),
    "clustered_columns": (2, 30),
    "clustered_members": (20, 2000),
    "first_slope": (0.0, 5.0),
    "multiplier_step": (0.0, 1.0),
    "batch": (1, 40),
    "solver_first": (0, 300),
    "solver_work": (0.001, 2.0),
}


def random_parameters(rng, **fixed):
    """Draw each parameter but those that are `fixed`. The sizes are so small that tiny cores reach them."""
    assert set(RANGES) == {field.name for field in fields(CoverParameters)} - {"master"}
    drawn = {
        name: int(rng.integers(low, high + 1)) if isinstance(low, int) else rng.uniform(low, high)
        for name, (low, high) in RANGES.items()
    }
    return CoverParameters(**drawn | fixed)
