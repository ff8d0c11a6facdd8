"""Stands in for a hook that replaces the storage level's variable and constraints."""

import logging
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from zen_garden.elements import StorageTechnology
from zen_garden.elements.storage_technology.constraints import (
    ChargeDischargeBinaryConstraint,
    CoupleStorageLevelConstraint,
    StorageLevelMaxConstraint,
)
from zen_garden.elements.storage_technology.masks import StorageInflowMask
from zen_garden.elements.storage_technology.variables import StorageLevel
from zen_garden.elements.technology.masks import CapacityAvailableMask
from zen_garden.model.constructor import ModelConstructor
from zen_garden.model.optimization_model import OptimizationModel
from zen_garden.postprocess.postprocess import drop_unit_levels

from ...common.errors import InputError
from ...representations.storages import Storages
from ...representations.timeline import Timeline
from ...results.layout import NODE, STEP, STORAGE, STORAGE_STEP, YEAR
from ..run.state import RunState

logger = logging.getLogger(__name__)


class ChargeBinaryByStep(ChargeDischargeBinaryConstraint):
    """Stock looks up each operation step's year as if it were a storage step."""

    @staticmethod
    def get_storage2year_time_step_array(constructor: ModelConstructor) -> pd.Series:
        steps = pd.Index(constructor.optimization_model.sets[STEP], name=STORAGE_STEP)
        years = steps.map(constructor.time_steps.time_steps_operation2year)
        return pd.Series(years, index=steps, name=YEAR)


class StorageConstructor(ModelConstructor):
    """Builds an element's part of the model, with our levels in place of stock's."""

    def __init__(self, state: RunState, **services: Any) -> None:
        super().__init__(**services)
        self.state = state
        self.has_levels = self.element_class is StorageTechnology and bool(
            self.config.system.set_storage_technologies
        )
        if self.has_levels:
            replaced = (CoupleStorageLevelConstraint, StorageLevelMaxConstraint)
            self.variables: list[type] = [
                variable for variable in self.variables if variable is not StorageLevel
            ]
            self.constraints: list[type] = [
                ChargeBinaryByStep if rule is ChargeDischargeBinaryConstraint else rule
                for rule in self.constraints
                if rule not in replaced
            ]

    def construct_params(self) -> None:
        """Add the parameters, with no more of their units than is saved."""
        super().construct_params()
        self._keep_little(self.optimization_model.parameters, "parameters")

    def construct_vars(self) -> None:
        """Add the variables, all but stock's storage level."""
        super().construct_vars()
        self._keep_little(self.optimization_model.variables, "variables")

    def construct_constraints(self) -> None:
        """Add ZEN-garden's constraints, and then the representation's."""
        pieces = self.state.pieces
        if pieces is None:
            super().construct_constraints()
        else:
            logger.info(f"Constructing constraints for {self.element_class.__name__}")
            for rule in self.constraints:
                pieces.build(rule, self)
        if self.has_levels:
            storages = self._storages()
            self.state.representation = self.state.setup.settings.representation(
                storages
            )
            self.state.representation.build()
            describe(self.optimization_model, storages)
            if pieces is not None:
                pieces.take_all(storages.model)

    def _keep_little(self, registry: Any, kind: str) -> None:
        """Drop the units of single steps and nodes, as saving will do anyway."""
        if self.state.pieces is None:
            return
        for name, units in registry.units.items():
            if isinstance(units, pd.Series) and len(units):
                registry.units[name] = drop_unit_levels(units)
        self.state.pieces.show(f"the {kind} of {self.element_class.__name__}")

    def _storages(self) -> Storages:
        model, system = self.optimization_model, self.config.system
        parameters, variables = model.parameters, model.lp_model.variables
        charge = variables["flow_storage_charge"].labels
        technologies, nodes, steps = (charge.indexes[dim] for dim in charge.dims)
        years = pd.Index(model.sets["set_years"], name=YEAR)

        def array(values: xr.DataArray) -> np.ndarray:
            names = {"set_technologies": STORAGE, "set_location": NODE}
            values = values.rename({k: v for k, v in names.items() if k in values.dims})
            values = values.sel({STORAGE: technologies, NODE: nodes})
            return np.atleast_3d(values.transpose(STORAGE, NODE, ...).to_numpy())

        def flow(name: str) -> np.ndarray:
            return array(variables[f"flow_storage_{name}"].labels)

        in_horizon = np.isin(self.time_steps.sequence_time_steps_yearly, years)
        sequence = np.asarray(self.time_steps.sequence_time_steps_operation)
        step_year = years.get_indexer(
            steps.map(self.time_steps.time_steps_operation2year)
        )
        inflow = np.nan_to_num(array(parameters.flow_storage_inflow))
        first_steps = np.unique(step_year, return_index=True)[1]
        receives = np.logical_or.reduceat(
            array(model.masks[StorageInflowMask]), first_steps, axis=-1
        )
        holds = array(model.masks[CapacityAvailableMask].any("set_capacity_types"))
        self_discharge = array(parameters.self_discharge)
        for row, column, _ in np.argwhere((self_discharge < 0) | (self_discharge > 1)):
            raise InputError(
                f"self_discharge of {technologies[row]} at {nodes[column]} is "
                f"{self_discharge[row, column, 0]}. Give the share of the level that "
                "is lost each hour, from 0 to 1."
            )
        settings = self.state.setup.settings
        return Storages(
            model=model.lp_model,
            technologies=technologies,
            nodes=nodes,
            years=years,
            steps=steps,
            storage_steps=pd.Index(model.sets[STORAGE_STEP], name=STORAGE_STEP),
            timeline=Timeline(
                step=steps.get_indexer(sequence[in_horizon]),
                hours_per_year=self.state.setup.plan.hours,
                period_hours=self.state.setup.plan.period_hours,
                periodic=system.storage_periodicity
                and not settings.carries_levels_over,
                years_linked=system.multiyear_periodicity,
            ),
            self_discharge=self_discharge,
            capacity=array(
                variables["capacity"].labels.sel(set_capacity_types="energy")
            ),
            exists=holds | receives,
            cyclic=technologies.isin(settings.period_cyclic_storages)[:, None, None],
            flows=[
                (array(parameters.efficiency_charge)[..., step_year], flow("charge")),
                (
                    -1 / array(parameters.efficiency_discharge)[..., step_year],
                    flow("discharge"),
                ),
                (-np.ones_like(inflow), flow("spillage")),
            ],
            inflow=inflow,
        )


def describe(model: OptimizationModel, storages: Storages) -> None:
    """Give what a representation added the docs and units that saving needs."""
    pairs = xr.DataArray(True, coords=[storages.technologies, storages.nodes])
    index = [*pairs.to_series().index]
    for name, doc in storages.descriptions.items():
        if name in model.lp_model.constraints:
            dims = model.lp_model.constraints[name].labels.dims
            docs = model.constraints.compile_doc_string(doc, dims, name)
            model.constraints.docs[name] = docs
        elif name in model.lp_model.variables and name not in model.variables.docs:
            dims = model.lp_model.variables[name].dims
            docs = model.variables.compile_doc_string(doc, dims, name, "Reals")
            model.variables.docs[name] = docs
            model.variables.units[name] = model.variables._get_var_units(
                StorageLevel.unit_category, index, list(pairs.dims), pairs
            )
