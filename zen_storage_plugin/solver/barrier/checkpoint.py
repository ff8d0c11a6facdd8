"""Save the barrier's state, so that a stopped solve can go on."""

import hashlib
import logging
import math
import time
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Self

import numpy as np

from ...common.arrays import Floats
from ...common.files import replacing
from ..program import Program
from . import tuning
from .iterate import Iterate

logger = logging.getLogger(__name__)

_LEAST_SECONDS, _MOST_SECONDS = 5, 180  # between two checkpoints
_SHARE_OF_TIME = 0.01  # that saving may take, within those limits


@dataclass(frozen=True)
class State:
    """Everything that the barrier needs to go on from an iteration."""

    point: Iterate
    number: int = 0
    last_gap: float = math.inf
    trail: tuple[tuple[float, Floats], ...] = ()
    """The gap and the columns' values of a few earlier iterates, a decade apart."""

    def followed_by(self, point: Iterate, gap: float, columns: int) -> "State":
        """Return the state of the next iteration. `gap` is this one's."""
        trail = self.trail[self._far_back(gap) :]
        if not trail or gap <= trail[-1][0] / 10:
            trail += ((gap, self.point.unknowns[:columns].copy()),)
        return State(point, self.number + 1, gap, trail)

    def earlier(self, gap: float) -> Floats | None:
        """Return the columns' values at a gap far above `gap`, or else the oldest."""
        return self.trail[self._far_back(gap)][1] if self.trail else None

    def _far_back(self, gap: float) -> int:
        return max(
            sum(earlier >= tuning.TREND_RATIO * gap for earlier, _ in self.trail) - 1, 0
        )


class Checkpoint:
    """Saves and loads one program's state in `folder`. Without one it does nothing."""

    def __init__(self, folder: Path | None, program: Program) -> None:
        self._folder, self._program = folder, program
        self._unsaved: State | None = None
        self._start = time.monotonic()
        self._due = self._start + _LEAST_SECONDS

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        took_long = time.monotonic() > self._start + _LEAST_SECONDS
        if took_long or kind is KeyboardInterrupt:
            self.save()

    def load(self) -> State | None:
        """Return the saved state, if there is a whole one of this very program."""
        if not (self._folder and self._folder.is_dir() and self._path.exists()):
            return None
        try:
            # The archive's checksums show any damage.
            with np.load(self._path) as saved:
                if str(saved["digest"]) != self._digest:
                    raise ValueError("it belongs to another program")
                state = State(
                    Iterate(*(saved[name] for name in Iterate._fields)),
                    int(saved["number"]),
                    float(saved["last_gap"]),
                    tuple(
                        (gap, saved[f"trail_{at}"])
                        for at, gap in enumerate(saved["gaps"].tolist())
                    ),
                )
        except Exception as error:  # damage can show as almost any error
            logger.warning(
                f"zen_storage: the checkpoint {self._path} cannot be used ({error}), "
                "so the solve starts again."
            )
            return None
        logger.info(
            f"The barrier goes on from its checkpoint at iteration {state.number}."
        )
        return state

    def offer(self, state: State) -> None:
        """Note the latest state, and save it if that is due."""
        self._unsaved, start = state, time.monotonic()
        if start > self._due:
            self.save()
            wait = (time.monotonic() - start) / _SHARE_OF_TIME
            self._due = start + min(max(wait, _LEAST_SECONDS), _MOST_SECONDS)

    def save(self) -> None:
        """Write the latest state. A failure only gives a warning."""
        state, self._unsaved = self._unsaved, None
        if self._folder is None or state is None:
            return
        content = {
            "digest": self._digest,
            "number": state.number,
            "last_gap": state.last_gap,
            "gaps": [gap for gap, _ in state.trail],
            **{f"trail_{at}": values for at, (_, values) in enumerate(state.trail)},
            **state.point._asdict(),
        }
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with replacing(self._path) as file:
                np.savez(file, **content)
        except OSError as error:
            logger.warning(
                f"zen_storage: cannot save a checkpoint in {self._folder} "
                f"({error.strerror}). The solve goes on without it."
            )

    @property
    def _path(self) -> Path:
        assert self._folder is not None
        return self._folder / f"{self._digest[:24]}.npz"

    @cached_property
    def _digest(self) -> str:
        program, matrix = self._program, self._program.matrix
        about = version("zen_storage_plugin"), matrix.shape, float(program.offset)
        digest = hashlib.sha256(repr(about).encode())
        bounds = program.lower, program.upper, program.row_lower, program.row_upper
        for part in (matrix.indptr, matrix.indices, matrix.data, program.cost, *bounds):
            digest.update(np.ascontiguousarray(part).data)
        return digest.hexdigest()
