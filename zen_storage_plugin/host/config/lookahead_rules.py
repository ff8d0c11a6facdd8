"""Refuse by name what `lookahead_steps` cannot serve."""

from dataclasses import replace

from zen_garden.config import Config

from ...aggregation.plan import Plan
from ...common.errors import InputError
from ...config.settings import Settings


def check_lookahead(config: Config, settings: Settings, plan: Plan) -> None:
    """Raise `InputError` for a setting that contradicts `lookahead_steps`."""
    steps, system, solver = settings.lookahead_steps, config.system, config.solver
    if steps is None:
        return
    if steps >= plan.hours:
        raise InputError(
            f"lookahead_steps: {steps} is not below the year's {plan.hours} hours. "
            "Lower it, or remove it to solve all years together."
        )
    if plan.reduces and not settings.sequence_file:
        raise InputError(
            f"lookahead_steps: {steps} solves every hour, and the dataset aggregates "
            f"to {plan.steps} steps. Set conduct_time_series_aggregation: false, or "
            "remove lookahead_steps."
        )
    analysis, clustering = config.analysis, config.analysis.time_series_aggregation
    needs: dict[str, dict[str, tuple[object, object]]] = {
        "it operates each year by itself": {
            "multiyear_periodicity": (system.multiyear_periodicity, False),
        },
        "it gives the carbon budget a price": {
            "objective": (analysis.objective, "total_cost"),
            "sense": (analysis.sense, "min"),
        },
        "the years ahead have reduced_rh on the means of single hours": {
            "storage_representation": (settings.storage_representation, "reduced_rh"),
            "sequence_file": (settings.sequence_file, None),
            "max_storage_steps": (settings.max_storage_steps, None),
            "hoursPerPeriod": (clustering.hoursPerPeriod, 1),
            "representationMethod": (clustering.representationMethod, "mean"),
            "extremePeriodMethod": (plan.keep_extremes, False),
        },
        "ZEN-garden never holds the whole model": {
            "keep_files": (solver.keep_files, False),
            "run_diagnostics": (solver.run_diagnostics, False),
            "save_reduced_costs": (solver.save_reduced_costs, False),
        },
    }
    for reason, values in needs.items():
        for name, (value, needed) in values.items():
            if value != needed:
                shown = getattr(clustering, name, value)
                raise InputError(
                    f"{name}: {shown!r} contradicts lookahead_steps, because {reason}. "
                    "Remove one of the two settings."
                )
    replace(plan, steps=steps).check_clustering()
