"""`zen-storage demo`: the five methods on a bundled dataset, then the real year."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from ..examples import bundled_demo
from ..files import StrPath
from ..host.datasets import Dataset
from ..jobs.runner import Runner
from ..machine import available_cores
from ..report.study_page import draw_study, write_study_page
from ..representations import REPRESENTATIONS
from ..results.returned import Advice, Comparison
from .collecting import collect
from .compare import solve_all, write_tables
from .defaults import DEFAULT_SHEDDING_PRICE
from .operating import operation_job, read_validation
from .output import REPORT_FILE, output_folder
from .planning import DatasetPlan

_STEPS = (24, 96, 192)
# The other two reach the same costs more slowly, which one step count shows.
_DISTINCT_METHODS = ("reduced_rh", "chrono", "minmax")
_MOST_AT_ONCE = 4


def demo(
    *, out: StrPath = "zen_storage_demo", config: StrPath | None = None
) -> Comparison:
    """Its `advice` holds the recommended run, and that design operated hourly."""
    source = Dataset.load(bundled_demo(), config)
    runner = Runner(min(_MOST_AT_ONCE, available_cores()))
    # The folder is laid out as that of `compare`.
    with output_folder(out, "compare", [source.folder]) as folder, runner:
        plan = DatasetPlan(source.folder.name, source, folder / "runs")
        plan.add_reference("hourly")
        plan.add_runs(_DISTINCT_METHODS, _STEPS[:-1], repeats=1)
        plan.add_runs(list(REPRESENTATIONS), _STEPS[-1:], repeats=1)
        solve_all([plan], runner)
        comparison, profiles = collect([plan], folder, False, config)
        write_tables(comparison, folder)
        with ThreadPoolExecutor(1) as meanwhile:
            charts = meanwhile.submit(draw_study, comparison, profiles)
            if advice := comparison.advice.get(plan.name):
                comparison.advice[plan.name] = _operated(advice, plan, runner)
        write_study_page(folder / REPORT_FILE, comparison, profiles, charts.result())
    return comparison


def _operated(advice: Advice, plan: DatasetPlan, runner: Runner) -> Advice:
    chosen, source = (advice.row["method"], advice.row["steps"]), plan.dataset
    [run] = [
        each.saved() for each in plan.entries if (each.method, each.steps) == chosen
    ]
    job = operation_job(
        run, source, plan.digest, DEFAULT_SHEDDING_PRICE, plan.folder / "hourly"
    )
    validation, _ = read_validation(run, source, job, runner.finish(job))
    commands = [
        f"zen-storage example {plan.name}",
        f"zen-storage refine zen_storage_example/{plan.name} --steps {chosen[1]}",
    ]
    return replace(advice, commands=commands, validation=validation)
