"""Talk to the process that runs PIQP: progress, time limits and Ctrl-C."""

import contextlib
import logging
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import IO, Any, Self, cast

import numpy as np
from scipy import sparse

from ..aggregation.sequence import Floats
from . import piqp_worker
from .program import Program
from .reshape import pad_long_columns

logger = logging.getLogger(__name__)

_SECONDS_BETWEEN_REPORTS = 3
# A solve has stalled if its gap is this wide and has not halved in so many iterations.
_WIDE_GAP, _ITERATIONS_TO_HALVE = 1e-4, 50


class NoAnswer(Exception):
    """PIQP crashed, fell silent or ran out of time."""


class Stalled(NoAnswer):
    """This solve was given up. The process is ready for another."""


@dataclass(frozen=True)
class Answer:
    status: str
    primal: Floats
    dual: Floats


class PiqpProcess:
    """Starts at once, so that it loads while HiGHS presolves."""

    def __init__(self, deadline: float) -> None:
        self._deadline = deadline
        self._started = self._last_report = time.monotonic()
        self._start()

    def _start(self) -> None:
        self._messages: queue.SimpleQueue[str | tuple[Any, ...] | None]
        self._messages = queue.SimpleQueue()
        self._process = subprocess.Popen(
            [sys.executable, "-u", "-P", piqp_worker.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._process.kill()
        self._reader.join()
        with contextlib.suppress(OSError):
            self._process.__exit__(None, None, None)

    def solve(
        self, program: Program, settings: Mapping[str, Any], may_crawl: bool = False
    ) -> Answer:
        padded = pad_long_columns(program)
        equal = padded.row_lower == padded.row_upper
        matrix, columns = padded.matrix.tocsr(), len(padded.cost)
        arrays = (
            sparse.csc_matrix((columns, columns)),
            padded.cost,
            sparse.csc_matrix(matrix[equal]),
            padded.row_lower[equal],
            sparse.csc_matrix(matrix[~equal]),
            padded.row_lower[~equal],
            padded.row_upper[~equal],
            padded.lower,
            padded.upper,
        )
        try:
            requests = cast(IO[bytes], self._process.stdin)
            pickle.dump((arrays, dict(settings)), requests)
            requests.flush()
        except OSError:
            raise NoAnswer("its process ended") from None
        # Far more than one factorisation takes, so only a hang exceeds it.
        patience = 120 + matrix.nnz / 2000
        verbose = bool(settings.get("verbose"))
        status, primal, *duals = self._wait(patience, verbose, may_crawl)
        dual = np.empty(len(equal))
        dual[equal], dual[~equal] = duals
        return Answer(status, primal, dual[: len(program.row_lower)])

    def _wait(self, patience: float, verbose: bool, may_crawl: bool) -> tuple[Any, ...]:
        last_sign_of_life = time.monotonic()
        gaps: list[float] = []
        while (now := time.monotonic()) < self._deadline:
            try:
                message = self._messages.get(timeout=0.2)
            except queue.Empty:
                if now - last_sign_of_life > patience:
                    raise NoAnswer(f"no progress for {patience:.0f} s") from None
                continue
            if message is None:
                raise NoAnswer("its process ended, perhaps for lack of memory")
            if isinstance(message, tuple):
                return message
            last_sign_of_life = now
            if verbose:
                logger.info(message)
            words = message.split()
            if len(words) > 3 and words[0].isdigit():
                primal, _, gap = (abs(float(word)) for word in words[1:4])
                gaps.append(gap)
                relative_gap = gap / (primal or 1)
                if not verbose:
                    self._report(len(gaps) - 1, relative_gap)
                if not may_crawl:
                    self._give_up_if_stalled(gaps, relative_gap)
        raise NoAnswer("time_limit reached")

    def _report(self, iteration: int, relative_gap: float) -> None:
        now = time.monotonic()
        if now - self._last_report > _SECONDS_BETWEEN_REPORTS:
            self._last_report = now
            logger.info(
                f"PIQP iteration {iteration}: relative gap {relative_gap:.1e}, "
                f"{now - self._started:.0f} s"
            )

    def _give_up_if_stalled(self, gaps: list[float], relative_gap: float) -> None:
        # The gap may widen at first, while the point becomes feasible.
        earlier = gaps[10:-_ITERATIONS_TO_HALVE]
        if earlier and gaps[-1] > earlier[-1] / 2 and relative_gap > _WIDE_GAP:
            self.__exit__()
            self._start()
            raise Stalled("it stalled")

    def _read(self) -> None:
        output = cast(IO[bytes], self._process.stdout)
        with contextlib.suppress(EOFError, pickle.UnpicklingError):
            for line in output:
                if line == piqp_worker.ANSWER_FOLLOWS:
                    self._messages.put(pickle.load(output))
                else:
                    self._messages.put(line.decode(errors="replace").rstrip())
        self._messages.put(None)
