"""Cobb-Douglas firms. `intensity` is capital per efficiency unit of labour."""

from typing import NamedTuple

from cohortsim.arrays import Amount


class Technology(NamedTuple):
    capital_share: Amount
    depreciation: Amount
    productivity: Amount

    def output(self, intensity: Amount) -> Amount:
        """Per efficiency unit of labour."""
        return self.productivity * (intensity / self.productivity) ** self.capital_share

    def wage(self, intensity: Amount) -> Amount:
        return (1 - self.capital_share) * self.output(intensity)

    def net_return(self, intensity: Amount) -> Amount:
        return self.capital_share * self.output(intensity) / intensity - self.depreciation

    def intensity(self, net_return: Amount) -> Amount:
        """The inverse of `net_return`."""
        rental = net_return + self.depreciation
        return self.productivity * (self.capital_share / rental) ** (1 / (1 - self.capital_share))


def mid_period_capital(
    technology: Technology, opening: float, labour: float, uses: float, step: float
) -> float:
    """A closed economy's capital halfway through a period in which `uses` a year are consumed; 0 if none.

    Newton's method on capital = opening + step / 2 (output - depreciation - uses), which is convex.
    """
    share, depreciation, productivity = technology
    left, keep = opening - step / 2 * uses, 1 + step / 2 * depreciation
    if labour <= 0:
        return max(left / keep, 0.0)
    capital = max(opening, labour * productivity * step ** (1 / (1 - share)))  # on the rising side
    for _ in range(60):
        made = step / 2 * labour * technology.output(capital / labour)
        slope = keep - share * made / capital
        change = (keep * capital - made - left) / slope
        capital -= change
        if slope <= 0 or capital <= 0:
            break
        if abs(change) < 1e-8 * capital:
            return capital
    return 0.0


def q_drift(
    q: Amount, net_return: Amount, hurdle: Amount, depreciation: Amount, growth: Amount, cost: float
) -> Amount:
    """The change per year in Tobin's q at which owning capital earns the `hurdle` rate."""
    speed = (q - 1) / cost if cost else 0.0  # investment above depreciation and growth, per unit of capital
    saved = cost * speed * (speed / 2 + depreciation + growth)
    return (hurdle + depreciation) * q - (net_return + depreciation) - saved
