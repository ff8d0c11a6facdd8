"""`zen-storage demo`: the five methods on a bundled dataset, then the real year."""

from ...common.files import StrPath
from ...common.machine import available_cores
from ...host.config.datasets import Dataset
from ...jobs.runner import Runner
from ...representations import REPRESENTATIONS
from ..example.command import bundled_demo
from ..output import output_folder
from .planning import DatasetPlan
from .result import Comparison
from .running import Study

_STEPS = 96
_MOST_AT_ONCE = 4


def demo(
    *, out: StrPath = "zen_storage_demo", config: StrPath | None = None
) -> Comparison:
    """Compare the five methods at 96 steps with the hourly optimum of a small example.

    Args:
        out: The folder to write `report.html` and the tables to.
        config: A ZEN-garden config file. The solver is `barrier` unless it names one.

    Returns:
        The same tables and advice as `compare` does.

    Example:
        >>> demo().advice["demo"].row["method"]  # the model of every hour
        'reference'
    """
    source = Dataset.load(bundled_demo(), config)
    runner = Runner(min(_MOST_AT_ONCE, available_cores()))
    # The folder is laid out as that of `compare`.
    with output_folder(out, "compare", [source.folder]) as folder, runner:
        plan = DatasetPlan(source.folder.name, source, folder / "runs")
        plan.add_reference("hourly")
        plan.add_runs(list(REPRESENTATIONS), [_STEPS], repeats=1)
        commands = [
            f"zen-storage example {plan.name}",
            f"zen-storage refine zen_storage_example/{plan.name} --steps {_STEPS}",
        ]
        study = Study([plan], folder, runner, config, shedding_price={})
        return study.run(operate_all=False, commands=commands)
