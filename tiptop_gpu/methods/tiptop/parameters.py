"""The default method's tuning. None of it bears on the truth of a bound.

Sampling is counted in *visits* to nodes, and the cover's *work* in units of about a second of one core.
`benchmarks/ablation` shows what each mechanism is worth.
"""

from dataclasses import dataclass, field

from tiptop_gpu.cover.parameters import CoverParameters


@dataclass(frozen=True)
class RoundParameters:
    most: int = 40  # far more than any run that can still pass needs
    first_samples: int = 2048  # enough for seeds to return, and about a millisecond
    first_visits: int = 2**14  # where samples are large, down to a quarter as many will do
    growth: float = 16  # from one round to the next: forecasts reach no further
    brief_visits: int = 2**21  # sampling that takes a moment: the first round, and the one after a stop
    patient_visits: int = 2**28  # a round this large is drawn before a run is called hopeless
    time_share: float = 0.75  # of the time that is left, for one round: their times vary by a third
    grace_seconds: float = 0.5  # for testing the newest seeds after a stop
    fewest_turns: float = 4  # of roots in turn: rounding up to a whole turn then adds at most a quarter
    most_turn_size: int = 16  # larger samples gain little from roots in turn
    shortlist_charge: float = 0.85  # rows are kept on the nodes that may cover this much of their charge
    storing: float = 2.6  # a member of a search sample is also stored, counted, projected and covered
    final_risk: float = 0.75  # of what is left: a bound that is meant to pass seldom needs a second try
    pilot_risk: float = 0.02  # small enough that all pilots together cost next to nothing


@dataclass(frozen=True)
class GoalParameters:
    """Gaps are shares of the loss that is allowed. A paired cover, whose gap counts more, takes half."""

    good_gap: float = 1 / 8  # the cover solver stops here
    fair_gap: float = 1 / 2  # below this, more samples are cheaper than the costly stages
    stuck: float = 1.5  # a cover that misses its gap by this factor cannot close it by the LP
    pilot_work: float = 0.02  # enough for an ILP on a tiny core, and for nothing else
    master_pilot_work: float = 0.3  # the master's LP says little, and its search mostly closes at once
    first_work: float = 1.0  # of a paired round that learns how much of the gap the costly stages close
    work_growth: float = 3.0  # each later one does this many times what all before it did
    most_work: float = 60.0  # for a budget's covers that fall short, unless `ratio` has a time limit
    interim: float = 1 / 2  # of the LP's gap, and then of the loss just proved: the next one to aim at


@dataclass(frozen=True)
class SeparateParameters:
    longest_leap: float = 40  # a forecast is trusted for a round this many times larger
    overfit_decay: float = 0.65  # an exponent between 1/2, where weak nodes tie, and 1, where they do not
    blocking_gap: float = 3 / 4  # of epsilon: above this, samples cannot make up for the cover's gap
    most_budgets: int = 24  # that a round tries for a target: enough to bisect a jump in the benefit


@dataclass(frozen=True)
class PairedParameters:
    long_shot: float = 1.3  # a test that is expected to miss by less than this is meant to pass
    near: float = 2.5  # one that is expected to miss by less than this may try the costly stages
    blocked_risk: float = 0.4  # of what is left: a round that the cover's gap may block is seldom the last
    least_growth: float = 0.75  # of a round, whose better seeds may need fewer samples; more after failures
    gap_kept: float = 0.5  # of a round's gap: room for it in the next one saves a long descent of the LP
    most_top_up: float = 2.0  # a test that narrowly fails may grow to this many times its size
    least_allowance: float = 0.24  # of the allowed loss, for sampling: the cover must close the rest
    decisive_loss: float = 0.45  # of the allowed: with less from sampling, new samples would hardly help
    scale: float = 0.8  # of what other sets win: fitted on five real networks, within a factor 4 on each
    doubt: float = 2.0  # a test counts for half against that scale where a weak seed had this squared in hits
    stake_growth: float = 2.0  # a test shows little of what a far larger stake would lose


@dataclass(frozen=True)
class SentinelParameters:
    giant_size: float = 32  # the mean size of a sample from which sentinels are worth trying
    most_anchors: int = 42  # each costs the bound about one weak seed
    long_test: float = 128  # visits of a sample of the gift's test, above which more anchors are tried
    gift_share: float = 0.12  # of the allowed loss, for the gift, and about as much for its test's margin


@dataclass(frozen=True)
class Parameters:
    rounds: RoundParameters = RoundParameters()
    goals: GoalParameters = GoalParameters()
    separate: SeparateParameters = SeparateParameters()
    paired: PairedParameters = PairedParameters()
    sentinels: SentinelParameters = SentinelParameters()
    cover: CoverParameters = field(default_factory=CoverParameters)


def default_parameters() -> Parameters:
    """Return what a call uses that is given none."""
    return Parameters()
