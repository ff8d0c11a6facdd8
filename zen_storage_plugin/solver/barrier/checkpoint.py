"""Save the barrier's state, so that a stopped solve can go on."""

import contextlib
import hashlib
import logging
import math
import time
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import numpy as np

from ...common.files import replacing
from . import tuning
from .blocks.block import BLOCK, Step, Vector, copy_columns
from .blocks.workers import LostWorkerError
from .factorisation.chains.cuts import Span
from .form import BarrierForm
from .iterate import Point

logger = logging.getLogger(__name__)

_LEAST_SECONDS, _USUAL_SECONDS = 5, 180  # between two checkpoints
_SHARE_OF_TIME, _LARGEST_SHARE = 0.01, 0.1  # that saving takes, below and above that
_SECONDS_PER_NODE = 1e-7  # that saving is taken to need, until it has been timed


@dataclass(frozen=True)
class State:
    """Says which vectors the barrier needs to go on from an iteration."""

    number: int = 0
    last_gap: float = math.inf
    trail: tuple[tuple[float, int], ...] = ()
    """The gap and the vector's number of a few earlier iterates, a decade apart."""

    @property
    def point(self) -> Point:
        """The iterate."""
        return Point.named(f"point {self.number % 2}")

    @property
    def next_point(self) -> Point:
        """The vectors in which the next iterate comes about."""
        return Point.named(f"point {1 - self.number % 2}")

    @property
    def vectors(self) -> list[Vector]:
        """The iterate's, and the columns' values of the earlier ones."""
        return [*self.point.vectors, *(_of_trail(number) for _, number in self.trail)]

    def following(self, form: BarrierForm, gap: float) -> "State":
        """Return the state of the next iteration. `gap` is this one's."""
        trail = self.trail[self._far_back(gap) :]
        if not trail or gap <= trail[-1][0] / 10:
            # This state stays whole, for a checkpoint to save.
            free = min({*range(len(self.trail) + 1)} - {at for _, at in self.trail})
            trail += ((gap, free),)
            form.ask(copy_columns, BLOCK, self.point.unknowns, _of_trail(free))
        return State(self.number + 1, gap, trail)

    def earlier(self, gap: float) -> Vector:
        """Return the columns' values at a gap far above `gap`, or else the oldest."""
        if not self.trail:
            return self.point.unknowns
        return _of_trail(self.trail[self._far_back(gap)][1])

    def _far_back(self, gap: float) -> int:
        return max(
            sum(earlier >= tuning.TREND_RATIO * gap for earlier, _ in self.trail) - 1, 0
        )


def _of_trail(number: int) -> Vector:
    return Vector(f"values {number}", "columns")


def _name_of_part(vector: Vector, block: int) -> str:
    return f"{vector.name} in {block}"


def _wait(seconds: float) -> float:
    """Return the time between two checkpoints, if saving one takes so long."""
    usual = min(seconds / _SHARE_OF_TIME, _USUAL_SECONDS)
    return max(usual, _LEAST_SECONDS, seconds / _LARGEST_SHARE)


class Checkpoint:
    """Saves and loads one form's state in `folder`. Without one it does nothing.

    The vectors pass through this process block by block, so that any workers can go on
    from them.
    """

    def __init__(self, folder: Path | None, form: BarrierForm) -> None:
        self._folder, self._form = folder, form
        self._unsaved: State | None = None
        self._start = time.monotonic()
        self._due = self._start + _wait(_SECONDS_PER_NODE * form.size)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        took_long = time.monotonic() > self._start + _LEAST_SECONDS
        if (took_long or kind is KeyboardInterrupt) and kind is not LostWorkerError:
            # The reason for leaving must not be hidden by a loss that comes now.
            with contextlib.suppress(LostWorkerError):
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
                trail = zip(
                    saved["gaps"].tolist(), saved["numbers"].tolist(), strict=True
                )
                state = State(int(saved["number"]), float(saved["last_gap"]), (*trail,))
                self._restore(state.vectors, saved)
        except LostWorkerError:
            raise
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

    def offer(self, state: State | None) -> None:
        """Note the latest state if it is worth saving, and save it if that is due."""
        self._unsaved, start = state, time.monotonic()
        if state is not None and start > self._due:
            self.save()
            self._due = start + _wait(time.monotonic() - start)

    def save(self) -> None:
        """Write the latest state. A failure only gives a warning."""
        if self._folder is not None and self._unsaved is not None:
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                with (
                    replacing(self._path) as file,
                    zipfile.ZipFile(file, "w") as archive,
                ):
                    for name, array in self._content(self._unsaved):
                        with archive.open(
                            f"{name}.npy", "w", force_zip64=True
                        ) as member:
                            np.save(member, array)
            except OSError as error:
                logger.warning(
                    f"zen_storage: cannot save a checkpoint in {self._folder} "
                    f"({error.strerror}). The solve goes on without it."
                )
        self._unsaved = None

    def _content(self, state: State) -> Iterator[tuple[str, Any]]:
        yield from {
            "digest": self._digest,
            "number": state.number,
            "last_gap": state.last_gap,
            "gaps": [gap for gap, _ in state.trail],
            "numbers": [number for _, number in state.trail],
        }.items()
        fetching: list[Step] = [(np.asarray, (vector,)) for vector in state.vectors]
        for block, parts in self._in_turn(lambda _: fetching):
            for vector, part in zip(state.vectors, parts, strict=True):
                yield _name_of_part(vector, block), part

    def _restore(self, vectors: list[Vector], saved: Mapping[str, Any]) -> None:
        def copying(block: int) -> list[Step]:
            return [
                (np.copyto, (vector, saved[_name_of_part(vector, block)]))
                for vector in vectors
            ]

        list(self._in_turn(copying))

    def _in_turn(
        self, steps_of: Callable[[int], list[Step]]
    ) -> Iterator[tuple[int, list[Any]]]:
        """Run each block's own steps, and yield its number with their results."""
        timeless, hourly = self._form.timeless.blocks, self._form.hourly
        for number, block in enumerate(timeless):
            yield number, block.run(steps_of(number))
        if hourly:
            first, stretches = len(timeless), Span(0, len(hourly.spans))
            for at, found in hourly.in_turn(stretches, lambda at: steps_of(first + at)):
                yield first + at, found

    @property
    def _path(self) -> Path:
        assert self._folder is not None
        return self._folder / f"{self._digest[:24]}.npz"

    @cached_property
    def _digest(self) -> str:
        program, hours = self._form.timeless.program, self._form.hours
        matrix = program.matrix
        about = version("zen_storage_plugin"), matrix.shape, float(program.offset)
        digest = hashlib.sha256(repr(about).encode())
        parts = [matrix.indptr, matrix.indices, matrix.data, program.cost]
        parts += [program.lower, program.upper, program.row_lower, program.row_upper]
        if hours is not None:
            parts += [
                *hours.series,
                *(getattr(hours, f.name) for f in fields(hours)[1:]),
            ]
        for part in parts:
            digest.update(np.ascontiguousarray(part).data)
        return digest.hexdigest()
