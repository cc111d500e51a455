"""The methods that `solve` can use. Each is a function `(run, constraints, **its own options) -> Outcome`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from tiptop_gpu.model.constraints import Constraints
    from tiptop_gpu.runtime.outcome import Outcome
    from tiptop_gpu.runtime.run import Run


class Method(NamedTuple):
    module: str
    function: str = "solve"
    options: tuple[str, ...] = ()  # the options of `solve` that only some methods take
    certifies: bool = False
    takes_acceptance: bool = True  # the exact programs draw whole networks, in which every seed takes part


METHODS = {
    "tiptop": Method("tiptop.solve", certifies=True),
    "tiptop-paper": Method("paper.loop", options=("plain_ilp",), certifies=True),
    "t-saa": Method("programs.methods", "t_saa", ("realizations", "plain_ilp"), takes_acceptance=False),
    "e-saa": Method("programs.methods", "e_saa", ("realizations",), takes_acceptance=False),
    "t-exact": Method("programs.methods", "t_exact", ("plain_ilp",), certifies=True, takes_acceptance=False),
    "e-exact": Method("programs.methods", "e_exact", certifies=True, takes_acceptance=False),
    "imm": Method("rivals.imm"),
    "ssa": Method("rivals.ssa"),
    "bct": Method("rivals.bct"),
    "degree": Method("rivals.degree"),
    "saturate": Method("several.saturate"),
}
COMPARED = ("tiptop", "imm", "ssa", "bct", "degree")  # by default: those that suit a network of any size


def run_method(run: "Run", constraints: "Constraints", method: str, **own_options: Any) -> "Outcome":
    from tiptop_gpu.certificate.presolve import one_knapsack

    entry = METHODS[method]
    function = getattr(import_module(f"{__name__}.{entry.module}"), entry.function)
    outcome: Outcome = function(run, one_knapsack(constraints), **own_options)
    return outcome
