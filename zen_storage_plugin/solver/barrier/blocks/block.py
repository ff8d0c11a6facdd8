"""What every block has, and the handles by which the method names its parts."""

import threading
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ....common.arrays import Floats, Ints
from ..kernels.scratch import aligned_zeros
from .runs import count_bounds, list_bounds

NOTHING = np.zeros(0)
"""Stands for a vector that a compiled loop is to do without."""

Step = tuple[Callable[..., Any], tuple[Any, ...]]
"""A function and its arguments. A block puts its own part in place of each handle."""


class Limits(NamedTuple):
    """The bounds and the cost of each of a block's nodes. A row costs 0."""

    lower: Floats
    upper: Floats
    cost: Floats


class Handle(ABC):
    """Names something of which each block has a part."""

    @abstractmethod
    def of(self, block: "Block") -> Any:
        """Return that block's part."""


@dataclass(frozen=True)
class Vector(Handle):
    """Names a vector, which holds whatever was last written to it."""

    name: str
    over: str = "nodes"
    """What it has an entry for: `nodes`, `bounds` or `columns`."""

    def of(self, block: "Block") -> Floats:
        return block.memory[self][block.places[self.over]]


class Memory(dict[Vector, Floats]):
    """Holds each vector of some blocks as one array, which is made on first use.

    Only large arrays get the large pages of memory, which are quicker to pass through.
    """

    def __init__(self) -> None:
        self._lengths, self._lock = Counter[str](), threading.Lock()

    def reserve(self, over: str, count: int) -> slice:
        """Return a block's place in the vectors over nodes, bounds or columns."""
        with self._lock:
            self._lengths[over] += count
            return slice(self._lengths[over] - count, self._lengths[over])

    def __missing__(self, vector: Vector) -> Floats:
        # Of several threads that ask at once, the first decides.
        return self.setdefault(vector, aligned_zeros(self._lengths[vector.over]))

    def keep_only(self, kept: Collection[Vector]) -> None:
        """Give the memory of all other vectors back."""
        for vector in self.keys() - kept:
            del self[vector]


@dataclass(frozen=True)
class Attribute(Handle):
    """Names an attribute of the block, or without a name the block itself."""

    name: str = ""

    def of(self, block: "Block") -> Any:
        return getattr(block, self.name) if self.name else block


@dataclass(frozen=True)
class Bundle(Handle):
    """Names a tuple of this kind, whose fields may be named by handles."""

    kind: Callable[..., Any]
    fields: tuple[Any, ...]

    def of(self, block: "Block") -> Any:
        return self.kind(*block.parts_of(self.fields))


BLOCK, RUNS, LIMITS = Attribute(), Attribute("runs"), Attribute("limits")


class Block(ABC):
    """Owns some nodes. They come in *tiles*, each with its columns before its rows."""

    runs: Ints
    hours = 0
    hour_of_bound = np.zeros(0, np.uint32)
    """Counted from the block's first hour. It is empty without hours."""

    def __init__(
        self, tiles: int, tile_size: int, rows_of_column: Floats, memory: Memory
    ) -> None:
        self.tile_size, self.nodes = tile_size, tiles * tile_size
        self.rows_of_column = rows_of_column
        """For each column of a tile, the number of rows that it is in."""
        counts = {"nodes": self.nodes, "columns": tiles * len(rows_of_column)}
        self.memory = memory
        self.places = {over: memory.reserve(over, n) for over, n in counts.items()}

    @property
    @abstractmethod
    def limits(self) -> Limits:
        """The nodes' limits, which hold until this thread asks another block."""

    @property
    @abstractmethod
    def families(self) -> Ints:
        """For each node a number, which is equal for those that are settled as one."""

    @property
    def bounds(self) -> int:
        """The number of finite bounds."""
        return count_bounds(self.runs)

    @property
    def is_column(self) -> np.ndarray:
        """A mask of the nodes that are columns."""
        mask = np.zeros(self.nodes, bool)
        self.of_columns(mask)[:] = True
        return mask

    def of_columns(self, vector: np.ndarray) -> np.ndarray:
        """Return a view of the columns in a vector over nodes or columns, by tile."""
        tiles = self.nodes // self.tile_size
        return vector.reshape(tiles, len(vector) // tiles)[
            :, : len(self.rows_of_column)
        ]

    def listed_bounds(self) -> tuple[Ints, np.ndarray, Floats]:
        """Return each bound as `sign * (value of node - bound) >= 0`."""
        (node, sign), (lower, upper, _) = list_bounds(self.runs), self.limits
        return node, sign, np.where(sign > 0, lower[node], upper[node])

    def take_runs(self, runs: Ints) -> None:
        """Note what kind each node is, and which bounds it has."""
        self.runs = runs
        self.places["bounds"] = self.memory.reserve("bounds", self.bounds)

    def run(self, steps: Iterable[Step]) -> list[Any]:
        """Return the result of each step."""
        with np.errstate(all="ignore"):  # a breakdown shows in the next residuals
            return [work(*self.parts_of(given)) for work, given in steps]

    def parts_of(self, given: Iterable[Any]) -> list[Any]:
        """Return what is given, with this block's part in place of each handle."""
        return [one.of(self) if isinstance(one, Handle) else one for one in given]

    def run_one(self, step: Step) -> Any:
        """Return the result of a step."""
        return self.run([step])[0]


def copy_columns(block: Block, source: Floats, target: Floats) -> None:
    """Copy the columns' values between two vectors over nodes or columns."""
    block.of_columns(target)[:] = block.of_columns(source)
