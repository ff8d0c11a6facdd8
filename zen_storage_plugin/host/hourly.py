"""Load a scenario so that any design can be operated through its hours."""

from pathlib import Path
from typing import Any

from ..arrays import Floats
from ..hourly.years import Years
from ..settings import Settings
from .datasets import Dataset
from .hourly_saving import SolvedYears
from .hourly_window import HourlyWindow, HourlyWindows
from .launch import load_scenario
from .shedding import SheddingPrices, price_shedding
from .workflow import rare_garbage_collection

UNAGGREGATED = {
    "conduct_time_series_aggregation": False,
    **Settings().model_dump(exclude={"hourly_build"}),
}


class HourlyModel:
    """A scenario's data at full resolution, with shedding priced where forbidden."""

    def __init__(
        self,
        dataset: Dataset,
        scenario: str,
        shedding_price: SheddingPrices,
        **system: Any,
    ) -> None:
        """`system` replaces settings of the dataset."""
        self._scenario = scenario
        self._workflow, self._scenarios = load_scenario(
            dataset, scenario, UNAGGREGATED | system
        )
        self.shedding = price_shedding(self._workflow, shedding_price)
        self._windows = HourlyWindows(self._workflow, self.shedding.forbidden)
        self.state = self._workflow.state
        self.options = self.state.solver_options

    @rare_garbage_collection()
    def window(self, first_year: int) -> HourlyWindow:
        """Return a horizon step. The earlier steps must have accepted an answer."""
        window = self._windows.window(first_year)
        assert window is not None
        return window

    def years(self) -> Years:
        """Return the program of the first horizon step."""
        return self.window(0).years

    def save(self, window: HourlyWindow, solved: SolvedYears, folder: Path) -> None:
        """Write a window's accepted answer as a run in `folder`."""
        config = self._workflow.config
        config.analysis.folder_output = str(folder.parent)
        config.analysis.overwrite_output = True
        # Both describe a model that ZEN-garden itself has solved.
        config.solver.run_diagnostics = config.solver.save_reduced_costs = False
        window.save(solved, self.state, self._scenario, folder.name, self._scenarios)

    def series(self) -> Floats:
        """Return what a run would cluster, a row for each hour. Call `years` first."""
        return self._windows.clustered_series()
