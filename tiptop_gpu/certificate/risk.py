"""Sharing out delta, the chance that any bound of a run is wrong."""


class RiskBudget:
    """The chance of error that is still unspent. Each bound takes its risk before it sees its samples."""

    def __init__(self, left: float) -> None:
        self.left = left

    def spend(self, share: float) -> float:
        """Take this share of what is left, for one bound."""
        return self._take(share)

    def split(self, share: float) -> "RiskBudget":
        """Take this share of what is left, as a budget for a series of bounds."""
        return RiskBudget(self._take(share))

    def _take(self, share: float) -> float:
        if not 0 < share <= 1:
            raise ValueError(f"a share of the risk must be in (0, 1], not {share}")
        risk = share * self.left
        self.left -= risk
        return risk
