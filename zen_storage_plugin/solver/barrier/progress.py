"""Log how far the barrier is, and how long it may still take."""

import logging
import math
import time
from collections import deque

from ..program import PROGRESS_LINE, left_in_words
from .residuals import Residuals

logger = logging.getLogger(__name__)

_SECONDS_BETWEEN_LINES = 5
_FIRST_DIGIT = 0.1  # the error below which the objective means something
_RECENT = 20  # iterations whose pace is extrapolated


class Progress:
    """Logs the iterations. `goal` is the gap at which they are expected to end."""

    def __init__(self, verbose: bool, cost_unit: float, goal: float) -> None:
        self._verbose, self._cost_unit, self._goal = verbose, cost_unit, goal
        self._start, self._shown = time.monotonic(), -math.inf
        self._recent = deque[tuple[float, float]](maxlen=_RECENT)

    def show(self, number: int, residuals: Residuals, is_answer: bool) -> None:
        """Log an iteration, if it gives an answer or the last line is not recent."""
        seconds = time.monotonic() - self._start
        self._recent.append((seconds, residuals.gap))
        if self._verbose or is_answer or seconds > self._shown + _SECONDS_BETWEEN_LINES:
            self._shown = seconds
            objective = f"objective {residuals.objective * self._cost_unit:.8e}, "
            if residuals.error > _FIRST_DIGIT:  # it may not even have the right sign
                objective = ""
            logger.info(
                f"{PROGRESS_LINE} {number:3}: {objective}gap "
                f"{residuals.gap:.0e}, infeasibility {residuals.primal:.0e} primal and "
                f"{residuals.dual:.0e} dual, {seconds:.1f} s"
                + left_in_words(seconds_left(list(self._recent), self._goal))
            )


def seconds_left(recent: list[tuple[float, float]], goal: float) -> float | None:
    """Return when the gap reaches `goal` if it keeps falling by the same factors.

    `recent` has times and gaps. Until the objective's first digit is known, the pace
    says nothing about the rest, and the result is None.
    """
    (then, earlier), (now, gap) = recent[0], recent[-1]
    if not goal < gap < min(earlier, _FIRST_DIGIT):
        return None
    return (now - then) * math.log(gap / goal) / math.log(earlier / gap)
