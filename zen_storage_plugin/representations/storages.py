"""The storages of a linopy model, as arrays over technology, node and time."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Model
from linopy.constraints import Constraint
from numpy.typing import ArrayLike

from ..common.arrays import Floats, Ints
from ..solver.linopy_model import LinopyProgram
from .timeline import Spans, Timeline

ABSENT = -1  # linopy's label for a variable that does not exist, and counts as 0
# Solvers drop smaller coefficients, and until then they would wreck the scaling.
NEGLIGIBLE = 1e-9

Term = tuple[ArrayLike, Ints]
"""Coefficients, and the labels of the variables that they multiply."""


def rows_of(built: LinopyProgram, name: str, shape: tuple[int, ...]) -> Ints:
    """Return a constraint's rows, which are all `ABSENT` if it was not added."""
    if name not in built.constraints:
        return np.full(shape, ABSENT)
    return built.rows(name).to_numpy()


@dataclass
class Storages:
    """Every array has the axes technology, node and time."""

    model: Model
    technologies: pd.Index
    nodes: pd.Index
    years: pd.Index
    steps: pd.Index
    storage_steps: pd.Index
    timeline: Timeline
    self_discharge: Floats
    capacity: Ints
    """The energy capacity's labels by year."""
    exists: np.ndarray
    """By year, whether the storage can hold or receive anything."""
    cyclic: np.ndarray
    """Whether the storage closes its balance in every period."""
    flows: list[tuple[Floats, Ints]]
    """By step, the terms of the net flow into the storage, without the inflow."""
    inflow: Floats
    descriptions: dict[str, str] = field(default_factory=dict)
    """What was added to the model, by name."""

    def net_flow(self, steps: Ints, factor: ArrayLike) -> list[Term]:
        return [
            (np.multiply(factor, rate[..., steps]), labels[..., steps])
            for rate, labels in self.flows
        ]

    def add_levels(
        self, name: str, doc: str, time: pd.Index, where: np.ndarray, lower: float = 0
    ) -> Ints:
        """Add variables that hold an amount of energy, and return their labels."""
        mask = self._array(time, where, bool)
        self.descriptions[name] = doc
        return self.model.add_variables(
            self._array(time, lower), self._array(time, np.inf), name=name, mask=mask
        ).labels.to_numpy()

    def constrain(
        self,
        name: str,
        doc: str,
        time: pd.Index,
        terms: list[Term],
        sign: str,
        rhs: ArrayLike,
        where: np.ndarray,
    ) -> None:
        """Add `sum(terms) sign rhs` wherever `where` holds."""
        mask = self._array(time, where, bool)
        if not mask.any():
            return
        factors = np.stack([np.broadcast_to(f, mask.shape) for f, _ in terms], axis=-1)
        labels = np.stack([np.broadcast_to(v, mask.shape) for _, v in terms], axis=-1)
        present = (labels != ABSENT) & (np.abs(factors) >= NEGLIGIBLE)
        dims = (*mask.dims, "_term")
        # Built in one piece: linopy's operators would align and copy for every term.
        data = xr.Dataset(
            {
                "coeffs": (dims, np.where(present, factors, np.nan)),
                "vars": (dims, np.where(present, labels, ABSENT)),
            },
            coords=mask.coords,
        )
        lhs = LinearExpression(data, self.model).data.drop_vars("const")
        rows = Constraint(lhs.assign(sign=sign, rhs=self._array(time, rhs)), self.model)
        self.model.add_constraints(rows, name=name, mask=mask)
        self.descriptions[name] = doc

    def limit_to_capacity(
        self,
        name: str,
        time: pd.Index,
        level: list[Term],
        year: Ints,
        where: np.ndarray,
    ) -> None:
        terms = [*level, (-1.0, self.capacity[..., year])]
        doc = "Storage level is at most the energy capacity"
        self.constrain(name, doc, time, terms, "<=", 0, where)

    def levels_before(self, level: Ints, spans: Spans, where: np.ndarray) -> Ints:
        """The labels of the level at each span's start, given those at its end."""
        before = level[..., spans.previous]
        if not self.timeline.periodic:
            opening = spans.year[spans.opens_cycle]
            years = np.arange(len(self.years))
            free = self.exists & where & np.isin(years, opening)
            doc = "Storage level before the first hour"
            start = self.add_levels("storage_level_start", doc, self.years, free)
            self.limit_to_capacity(
                "constraint_storage_start_max", self.years, [(1.0, start)], years, free
            )
            before[..., spans.opens_cycle] = start[..., opening]
        return before

    def solution(self, name: str) -> Floats:
        return np.nan_to_num(self.model.variables[name].solution.to_numpy())

    def add_result(self, name: str, doc: str, time: pd.Index, values: Floats) -> None:
        """Save values computed after the solve as if they were a variable's."""
        self.add_levels(name, doc, time, np.array(False))
        self.model.variables[name].solution = self._array(time, values)

    def _array(
        self, time: pd.Index, values: ArrayLike, dtype: type = float
    ) -> xr.DataArray:
        coords = [self.technologies, self.nodes, time]
        shape = tuple(len(index) for index in coords)
        return xr.DataArray(np.full(shape, values, dtype=dtype), coords=coords)
