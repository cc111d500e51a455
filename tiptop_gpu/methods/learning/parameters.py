"""The tuning constants of learning."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LearningParameters:
    # The clock and the delays
    step_quantile: float = 0.01  # of the gaps within items; the least gap would follow one odd row
    bins_per_doubling: int = 2  # of the delay
    least_watched: float = 0.02  # a delay that a smaller share of the tries could show is not scaled up more
    tail_doubt: float = 0.5  # so arrivals that the background explains as well are at most doubled

    # The background. Heat that its classes miss is credited to neighbours
    counts_per_doubling: int = 3
    ages_per_doubling: int = 2

    # Priors, in actions or successes
    overall_prior: float = 0.5  # only enough to keep an overall level finite
    class_prior: float = 4.0  # a class of degrees has many members, so this matters only in a tiny network
    heat_prior: float = 2.0  # a rare state of an item takes its heat from the states that are like it
    user_prior: float = 1.0  # users' activities differ by about as much as their mean

    # Validation
    folds: int = 5
    fold_actions: int = 250_000  # larger folds would only slow the search; the rest is always fitted
    enough_scored: int = 50_000  # actions; further folds would hardly move the scores
    first_shrinkage: float = 4.0  # where the search starts, and stays if there are too few items for one
    least_shrinkage: float = 0.25  # weaker priors fit the chance results of single trials
    most_shrinkage: float = 256.0  # holds a factor within about 6% of 1
    steps: tuple[float, ...] = (4.0, 2.0)  # of the search; the score is flat within a factor of two
    least_gain: float = 5e-4  # per action, for the search to move; EM's tolerance blurs less
    calibration_bins: int = 10

    # EM
    search_tolerance: float = 1e-2  # enough to rank two amounts of shrinkage
    tolerance: float = 3e-3  # standard errors that a round still moves the expected counts by
    max_rounds: int = 100  # of one run, which crawls where neighbours and background explain the same actions
    crawling: float = 0.7  # a round that moves this much of the last one's way starts the momentum
    slice_actions: int = 100_000  # a thread's task is worth handing over from this size
    most_slices: int = 32


PARAMETERS = LearningParameters()
