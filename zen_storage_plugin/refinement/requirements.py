"""Check that a dataset and its config can be refined."""

from ..aggregation.plan import Plan
from ..errors import InputError, require_choice
from ..host.datasets import Dataset
from ..solver.options import OWN_SOLVERS
from ..validation.job import require_cost_objective


def plan_to_refine(source: Dataset, steps: int) -> Plan:
    """Return the plan of the ordinary clustering, or raise `InputError`."""
    analysis, settings = source.config.analysis, source.settings
    hours = source.config.system.unaggregated_time_steps_per_year
    if not 0 < steps < hours:
        raise InputError(f"--steps: {steps} is not valid. Give 1 to {hours - 1}.")
    require_cost_objective(analysis.objective, analysis.sense)
    require_choice("solver for refine", source.config.solver.name, OWN_SOLVERS)
    aggregation = analysis.time_series_aggregation
    for name, value, needed in (
        ("sequence_file", settings.sequence_file, None),
        ("max_storage_steps", settings.max_storage_steps, None),
        ("segments_per_period", settings.segments_per_period, None),
        ("hoursPerPeriod", aggregation.hoursPerPeriod, 1),
        ("representationMethod", aggregation.representationMethod, "mean"),
        ("extremePeriodMethod", str(aggregation.extremePeriodMethod).title(), "None"),
    ):
        if value != needed:
            raise InputError(
                f"{name}: {value!r} contradicts refine, which chooses single hours "
                "itself and takes their means. Remove it from the config."
            )
    if settings.representation.needs_periods or settings.representation.needs_order:
        raise InputError(
            f"storage_representation: {settings.storage_representation!r} cannot use "
            "the hours that refine chooses. Use reduced_rh or full_resolution."
        )
    setup = source.check(
        {
            "conduct_time_series_aggregation": True,
            "aggregated_time_steps_per_year": steps,
        }
    )
    return setup.plan
