"""Whom to pay to spread a message, with a certificate that the choice is near optimal.

The public names are imported on first use, so that importing the package costs next to nothing.
"""

import os
from importlib import import_module

from tiptop_gpu.errors import BackendError, InputError, Interrupted, TipTopError, TipTopWarning
from tiptop_gpu.support.version import __version__ as __version__

# In a checkout, `kernels` and `cpu_fallback` lie beside the package, and symbolic links lead there.
# On Windows or from a zip file the links may be missing.
_above = os.path.dirname(__path__[0])
if not os.path.isdir(f"{__path__[0]}/kernels") and os.path.isdir(f"{_above}/kernels"):
    __path__.append(_above)

_HOMES = {
    "Audit": "results.campaigns",
    "Baseline": "results.explanation",
    "Comparison": "results.campaigns",
    "Contribution": "results.explanation",
    "Cover": "api.max_coverage",
    "Delays": "results.delays",
    "Estimate": "results.estimate",
    "Explanation": "results.explanation",
    "Fit": "results.fit",
    "Floor": "api.objectives",
    "Group": "results.simulation",
    "Hyperedges": "model.hyperedges",
    "Network": "model.network",
    "Part": "results.rules",
    "Quota": "api.quotas",
    "Round": "results.solution",
    "RuleUse": "results.rules",
    "Simulation": "results.simulation",
    "Solution": "results.solution",
    "Substitute": "results.explanation",
    "Sweep": "results.campaigns",
    "Trial": "results.campaigns",
    "WorstCase": "api.objectives",
    "WorstGroup": "api.objectives",
    "audit": "api.audit",
    "compare": "api.compare",
    "evaluate": "api.evaluate",
    "explain": "api.explain",
    "learn": "api.learn",
    "load": "api.load",
    "max_coverage": "api.max_coverage",
    "sample": "api.sample",
    "simulate": "api.simulate",
    "solve": "api.solve",
    "sweep": "api.sweep",
    "write_report": "report.writing",
}

__all__ = ["BackendError", "InputError", "Interrupted", "TipTopError", "TipTopWarning"]
__all__ += list(_HOMES)

TYPE_CHECKING = False  # importing `typing` would take longer than all of this file
if TYPE_CHECKING:
    from typing import Any

    from tiptop_gpu.api.audit import audit as audit
    from tiptop_gpu.api.compare import compare as compare
    from tiptop_gpu.api.evaluate import evaluate as evaluate
    from tiptop_gpu.api.explain import explain as explain
    from tiptop_gpu.api.learn import learn as learn
    from tiptop_gpu.api.load import load as load
    from tiptop_gpu.api.max_coverage import Cover as Cover
    from tiptop_gpu.api.max_coverage import max_coverage as max_coverage
    from tiptop_gpu.api.objectives import Floor as Floor
    from tiptop_gpu.api.objectives import WorstCase as WorstCase
    from tiptop_gpu.api.objectives import WorstGroup as WorstGroup
    from tiptop_gpu.api.quotas import Quota as Quota
    from tiptop_gpu.api.sample import sample as sample
    from tiptop_gpu.api.simulate import simulate as simulate
    from tiptop_gpu.api.solve import solve as solve
    from tiptop_gpu.api.sweep import sweep as sweep
    from tiptop_gpu.model.hyperedges import Hyperedges as Hyperedges
    from tiptop_gpu.model.network import Network as Network
    from tiptop_gpu.report.writing import write_report as write_report
    from tiptop_gpu.results.campaigns import Audit as Audit
    from tiptop_gpu.results.campaigns import Comparison as Comparison
    from tiptop_gpu.results.campaigns import Sweep as Sweep
    from tiptop_gpu.results.campaigns import Trial as Trial
    from tiptop_gpu.results.delays import Delays as Delays
    from tiptop_gpu.results.estimate import Estimate as Estimate
    from tiptop_gpu.results.explanation import Baseline as Baseline
    from tiptop_gpu.results.explanation import Contribution as Contribution
    from tiptop_gpu.results.explanation import Explanation as Explanation
    from tiptop_gpu.results.explanation import Substitute as Substitute
    from tiptop_gpu.results.fit import Fit as Fit
    from tiptop_gpu.results.rules import Part as Part
    from tiptop_gpu.results.rules import RuleUse as RuleUse
    from tiptop_gpu.results.simulation import Group as Group
    from tiptop_gpu.results.simulation import Simulation as Simulation
    from tiptop_gpu.results.solution import Round as Round
    from tiptop_gpu.results.solution import Solution as Solution


def __getattr__(name: str) -> "Any":
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
