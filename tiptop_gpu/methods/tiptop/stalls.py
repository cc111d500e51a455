"""Why a run stalled, and what would help, in the words that the user reads."""

from tiptop_gpu.support.text import percent

TOO_MANY_ROUNDS = (
    "round after round fell just short of what was forecast. Another rng, or a slightly lower request, would "
    "probably be certified"
)
LUMPY_COSTS = (
    "nothing spreads, and the solver could not prove which choice of these costs is best. Ask for a lower "
    "ratio or a larger epsilon"
)


def wide_gap(ratio: float, timed_helps: bool) -> str:
    """`ratio` is what has been certified."""
    more = ". With a time_limit the run keeps narrowing the gap until that limit" * timed_helps
    return (
        "many plans nearly tie, and the solver ran out of work before it could rule out a better one, which "
        f"more samples cannot change. Ask for at most {percent(ratio)}, or name fewer candidates{more}"
    )


def too_many_samples(share: float, epsilon: float, timed_helps: bool) -> str:
    """`share` is what the seeds get of all benefit."""
    more = ". With a time_limit the run proves what it can in that time" * timed_helps
    if share < epsilon:
        return (
            "the samples needed would take hours, because the seeds can reach so little of the total "
            f"benefit. Give no benefit to nodes that are out of reach, or raise the budget{more}"
        )
    return (
        f"the samples needed would take hours, because a loss of only {epsilon:.2g} is allowed. Ask for a "
        f"lower ratio or a larger epsilon{more}"
    )


def unknown_optima(blur: float) -> str:
    return (
        f"the best plan for one of the scenarios could be pinned down only to within {blur:.1%}, and each "
        f"share is measured against that. Ask for at most {percent(max(1 - 2 * blur, 0.0))}, or leave out "
        "the scenario in which many plans nearly tie"
    )
