"""Write follows.csv and people.csv: an invented campaign of 400 accounts in eight communities.

A row of follows.csv names an influencer and one of its followers. Popular accounts charge more, and two of
the communities are the ones that the campaign most wants to reach.
"""

import csv
from collections.abc import Iterable
from pathlib import Path

import numpy as np

ACCOUNTS = 400
TOPICS = ("art", "books", "code", "food", "games", "music", "sport", "travel")
PRIZED = ("food", "travel")


def write(name: str, header: tuple[str, ...], rows: Iterable[tuple[object, ...]]) -> None:
    with Path(__file__).with_name(name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def main() -> None:
    rng = np.random.default_rng(2026)
    topic = np.array(TOPICS)[np.arange(ACCOUNTS) % len(TOPICS)]
    names = [f"{topic[account]}_{account // len(TOPICS):02}" for account in range(ACCOUNTS)]
    fame = 1 + rng.pareto(1.6, ACCOUNTS)
    arcs = []
    for follower in range(ACCOUNTS):
        appeal = fame * np.where(topic == topic[follower], 20, 1)
        appeal[follower] = 0
        followed = rng.choice(ACCOUNTS, rng.integers(2, 8), replace=False, p=appeal / appeal.sum())
        arcs += [(int(source), follower) for source in followed]
    followers = np.bincount([source for source, _ in arcs], minlength=ACCOUNTS)
    fee = 5 * np.rint((30 + 14 * followers**0.9) * rng.lognormal(0, 0.3, ACCOUNTS) / 5).astype(int)
    value = rng.integers(5, 30, ACCOUNTS) * np.where(np.isin(topic, PRIZED), 4, 1)
    write("follows.csv", ("influencer", "follower"), ((names[u], names[v]) for u, v in sorted(arcs)))
    write("people.csv", ("name", "fee", "value", "topic"), sorted(zip(names, fee, value, topic, strict=True)))


if __name__ == "__main__":
    main()
