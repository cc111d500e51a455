"""The page of `learn`: how well the probabilities predict, what they rest on, and the strongest arcs."""

import numpy as np

from tiptop_gpu.model.network import Network
from tiptop_gpu.report import figures, parts
from tiptop_gpu.results.fit import COMPARING, HOMOPHILY, Fit
from tiptop_gpu.support.text import counted
from tiptop_gpu.views.markup import Markup, tag

LISTED_ARCS = 15
MODEL = (
    "A success arrives after a delay. People also act unprompted, the more so the more active they are and "
    "the faster others are taking up the item. That is not counted as influence."
)
RIVALS = {
    "learned": "Learned from the log",
    "constant": "The best constant: one probability for all arcs",
    "weighted-cascade": "Weighted cascade: 1 / in-degree, the default without a log",
    "background": "No influence at all: everybody acts unprompted",
}


def page(fit: Fit, network: Network, command: str) -> str:
    arcs, gain = network.num_edges, fit._gain()
    verdict, sound = _verdict(fit)
    scores = [(RIVALS[name], score) for name, score in fit._score_rows()]
    notes = [*network.notes, *fit.notes]
    return parts.document(
        "Learned probabilities",
        f"Probabilities for {counted(arcs, 'arc')}, from {counted(fit.actions, 'action')}",
        parts.cards(
            (
                "Credited to neighbours",
                f"{fit.from_neighbours:.1%}",
                f"of the actions; {fit.from_neighbours_shuffled:.1%} with the users shuffled",
            ),
            (
                "Against a constant",
                "not scored" if gain is None else f"{gain:+.2f}",
                "held-out score per action",
            ),
            (
                "Arcs with evidence",
                f"{fit.arcs_with_evidence / arcs:.1%}",
                f"{fit.arcs_with_evidence:,} of {arcs:,}",
            ),
            ("Median probability", f"{np.median(fit.network.arc_probabilities()):.2g}", "over all arcs"),
        ),
        parts.guarantee(verdict, f"{fit._credit_in_words()}. {HOMOPHILY}.", "", met=sound),
        figures.charts(fit),
        parts.section(
            "How well they predict",
            parts.table(("Probabilities", "Held-out score"), scores),
            parts.aside(
                "The score is the log-likelihood of who acted when, on items that had no part in the fit, "
                f"per action. Higher is better. {COMPARING}."
            ),
        ),
        parts.section("The arcs that passed on the most", _strongest(fit)),
        parts.section(
            "What was assumed",
            tag("p", parts.MODELS["ic"], " ", MODEL),
            tag(
                "ul",
                *(
                    tag("li", note)
                    for note in notes
                    if note != HOMOPHILY and not note.startswith("probabilities:")
                ),
            ),
        ),
        parts.repeating(command, "cpu", fit.seconds),
    )


def _verdict(fit: Fit) -> tuple[str, bool]:
    """Return what to make of the probabilities, and whether they passed every check."""
    gain, influence = fit._gain(), fit._gain("background")
    if gain is None or influence is None:
        return "The log is too small to check these probabilities.", False
    if fit._is_close():
        return "Warning: the log is close to its shuffled copy, so these may be mostly noise.", False
    unseen = "On items that they had not seen, these probabilities predict"
    if influence <= 0:
        return f"{unseen} no better than no influence at all.", False
    return f"{unseen} {'better' if gain > 0 else 'no better'} than any one number.", gain > 0


def _strongest(fit: Fit) -> Markup:
    rows = []
    for arc in np.argsort(-fit.successes, kind="stable")[:LISTED_ARCS].tolist():
        if fit.successes[arc]:
            source, target, p = fit.probabilities[arc]
            rows.append(
                (f"{source} → {target}", f"{fit.trials[arc]:,}", f"{fit.successes[arc]:,.1f}", f"{p:.3f}")
            )
    return parts.table(("Arc", "Tries", "Successes", "Probability"), rows) if rows else tag("p", "None did.")
