"""Pass a given design on to later years, without building the earlier ones."""

from types import SimpleNamespace
from typing import Any

import pandas as pd
import xarray as xr
from zen_garden.workflow.optimization_step import OptimizationStep

from ..results.layout import YEAR


class HandOver(OptimizationStep):
    """Stands in for a solved horizon step, so that ZEN-garden's own methods do it."""

    def __init__(self, workflow: Any, solution: xr.Dataset) -> None:
        self.model_schema = workflow.model_schema
        self.element_registry = workflow.element_registry
        self.optimization_model = SimpleNamespace(
            lp_model=SimpleNamespace(solution=solution)
        )
        self._network = workflow.service_container.get("network_topology")

    def _solution_with_masked_zeros(self, name: str, indices: list[str]) -> pd.Series:
        system, values = (
            self.config.system,
            self.optimization_model.lp_model.solution[name],
        )
        keys = [
            (technology, kind, place, year)
            for technology in system.set_technologies
            for kind in system.set_capacity_types[
                : 1 + (technology in system.set_storage_technologies)
            ]
            for place in (
                self._network.set_edges
                if technology in system.set_transport_technologies
                else self._network.set_nodes
            )
            for year in values[YEAR].values
        ]
        index = pd.MultiIndex.from_tuples(keys, names=indices)
        return values.transpose(*indices).to_series().reindex(index).fillna(0.0)
