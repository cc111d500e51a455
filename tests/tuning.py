"""Running the default method with other parameters than its own, and with sentinels chosen at random."""

from dataclasses import fields, replace

import numpy as np

from tests.cover.tuning import random_parameters
from tiptop_gpu.certificate.gift import Sentinels
from tiptop_gpu.methods.tiptop import parameters, sentinels
from tiptop_gpu.methods.tiptop.options import Option
from tiptop_gpu.methods.tiptop.parameters import Parameters


def tuned(base=None, **groups):
    """`tuned(rounds={"most": 3})` is the default parameters with that one changed."""
    base = base or Parameters()
    return replace(
        base, **{name: replace(getattr(base, name), **changes) for name, changes in groups.items()}
    )


def use(monkeypatch, chosen):
    """Make the public calls, which take no parameters, pass these."""
    monkeypatch.setattr(parameters, "default_parameters", lambda: chosen)


def scrambled(rng):
    """Return parameters that are each up to four times too small or too large. Shares stay below 1."""

    def moved(value):
        other = value * 4 ** rng.uniform(-1, 1)
        return max(round(other), 1) if isinstance(value, int) else min(other, 0.95) if value < 1 else other

    groups = {
        group.name: getattr(Parameters(), group.name) for group in fields(Parameters) if group.name != "cover"
    }
    return tuned(
        Parameters(cover=random_parameters(rng)),
        **{name: {key: moved(value) for key, value in vars(group).items()} for name, group in groups.items()},
    )


def random_sentinels(monkeypatch, rng):
    """Give each round any anchors and hubs, which the seeds may not even be able to hold. List those used.

    It takes parameters with a `giant_size` of 0.
    """
    used = []

    def options(run, *_):
        found = []
        for _ in range(3):
            order = rng.permutation(run.network.num_nodes)
            anchors = np.sort(order[: rng.integers(1, 3)])
            hubs = np.union1d(anchors, order[: rng.integers(0, 5)])
            found.append(Option(Sentinels(anchors, hubs, np.ones(len(anchors))), 0.5, 0.0, 0.0, 1.0))
        return found

    def choose(choice, *_):
        if choice._options and rng.random() < 0.3:
            choice._choice = sentinels.SizedOption(choice._options[rng.integers(4)], rng.integers(1, 4000))
        used.append(choice.current.sentinels)

    monkeypatch.setattr(sentinels, "find_options", options)
    monkeypatch.setattr(sentinels.SentinelChoice, "_choose", choose)
    return used
