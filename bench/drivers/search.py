"""The search for the highest rate without loss."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from bench.drivers.workload import LISTENERS, Unreconciled

_STEP = 1.25
_KEPT_PACE = 0.95
_TRIALS_MAX = 12


@dataclass(frozen=True)
class Trial:
    lossless: bool
    copies: int
    seconds: float
    cpu_seconds: float

    @property
    def copies_per_second(self) -> float:
        return self.copies / self.seconds

    @property
    def copies_per_cpu_second(self) -> float:
        return self.copies / self.cpu_seconds

    @property
    def rate(self) -> float:
        """Of talkers' packets that got through."""
        return self.copies_per_second / LISTENERS


def highest_lossless(attempt: Callable[[float], Trial], rate: float, trials: int) -> Trial:
    """Steps from `rate` until the limit lies between two trials, and then halves the gap.

    It goes on past `trials` only while every one has lost packets.
    """
    best, too_high = None, math.inf
    for done in range(1, _TRIALS_MAX + 1):
        trial = attempt(rate)
        if trial.lossless and (not best or trial.rate > best.rate):
            best = trial
        if not trial.lossless or trial.rate < _KEPT_PACE * rate:
            too_high = rate
        if not best:
            rate = min(rate, trial.rate) / _STEP  # What got through under overload is a ceiling.
        elif done < trials:
            rate = min(best.rate * _STEP, (best.rate + too_high) / 2)
        else:
            return best
    raise Unreconciled(f"packets were lost in each of {_TRIALS_MAX} trials, at ever lower rates")
