"""The master program: one mechanism for all rules and several objectives. docs/master.md describes it."""

from tiptop_gpu.cover.master.feasibility import cheapest_plan, check_feasible
from tiptop_gpu.cover.master.objectives import MasterFound, Part, Requirement
from tiptop_gpu.cover.master.saturate import saturate
from tiptop_gpu.cover.master.solve import best_cover, good_plan, good_set, solve_master
from tiptop_gpu.cover.master.ties import improve_ties

__all__ = [
    "MasterFound",
    "Part",
    "Requirement",
    "best_cover",
    "cheapest_plan",
    "check_feasible",
    "good_plan",
    "good_set",
    "improve_ties",
    "saturate",
    "solve_master",
]
