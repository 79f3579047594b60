"""From samples of one count to an estimate and its interval. Counts are held as logarithms, so any size fits."""

import math
from decimal import Context, Decimal
from statistics import NormalDist

import numpy as np

from motifbase.model.queries.query import Estimate

# The spread of samples says nothing until there are so many, and so many of them share the sum.
_LEAST_SAMPLES, _LEAST_SHARING = 24, 10
# Even if all samples agree, a part of the search this many times their resolution may have escaped them.
_RULE_OF_THREE = 3
_DIGITS = Context(prec=15, Emax=10**9)


class Tally:
    """A sample weighs as much as its population. That is fixed beforehand, so the mean is unbiased."""

    def __init__(self) -> None:
        self.samples = self.places = self._squared_places = self.proven = 0
        self.is_exact = False
        # Logarithms of the sums of n x, n² x and n² x², for samples x of population n
        self._sums = np.full(3, -np.inf)
        # The n and the logarithm of x for which n (x - mean) is greatest
        self._peak = 0, -math.inf

    def add(self, population: int, log_count: float, proven: int, is_exact: bool) -> None:
        self.samples, self.places = self.samples + 1, self.places + population
        self._squared_places += population**2
        self.proven, self.is_exact = max(self.proven, proven), self.is_exact or is_exact
        weight = math.log(population)
        np.logaddexp(self._sums, (weight + log_count, 2 * weight + log_count, 2 * (weight + log_count)), self._sums)
        if log_count > -math.inf:
            self._peak = max(self._peak, (population, log_count), key=self._excess)

    def estimate(self, confidence: float, ceiling: float, overlooked: float) -> Estimate:
        """The last two are logarithms: of a proven upper bound, and of what the samples may all have missed."""
        if self.is_exact:
            return Estimate(self.proven, self.proven, self.proven, self.proven)
        # Half of the risk is set aside, since sampling stops just when the interval looks narrow.
        risk, mean = (1 - confidence) / 2, self._mean
        total, crossed, squares = self._sums.tolist()
        if self.samples >= _LEAST_SAMPLES and 2 * total - squares >= math.log(_LEAST_SHARING):
            spread = math.exp(squares - 2 * mean) - 2 * math.exp(crossed - mean) + self._squared_places
            quantile = -NormalDist().inv_cdf(risk / 2) * math.sqrt(self.samples / (self.samples - 6))
            # Samples are skewed upward. As Fay and Feuer do, the upper end allows for one more like the greatest.
            peak, spread = max(self._excess(self._peak), _RULE_OF_THREE), max(spread, _RULE_OF_THREE**2)
            low = mean - quantile * math.sqrt(spread) / self.places
            high = mean + (peak + quantile * math.sqrt(spread + peak**2)) / self.places
            high = min(ceiling, max(high, float(np.logaddexp(mean, overlooked))))
        else:
            # Markov's inequality, and what is certain
            low, high = mean + math.log(risk), ceiling
        middle = min(round(_exp(mean)), most := math.floor(_exp(high)))
        return Estimate(0, middle, min(math.ceil(_exp(low)), middle), most).at_least(self.proven)

    @property
    def _mean(self) -> float:
        return float(self._sums[0]) - math.log(self.places or 1)

    def _excess(self, sample: tuple[int, float]) -> float:
        """In means."""
        return sample[0] * math.expm1(sample[1] - self._mean)


def _exp(log: float) -> Decimal:
    return _DIGITS.exp(Decimal(log))
