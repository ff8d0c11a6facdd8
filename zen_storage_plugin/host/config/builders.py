"""Decide who builds a scenario's models, once and before any data is read."""

from dataclasses import dataclass
from typing import Any

from ...common.machine import available_gigabytes
from ...hourly.pattern.derive import SLICE_HOURS
from ...solver.options import CHECKED_SOLVERS
from .setup import Setup, size_of

FROM_PATTERN, FROM_SLICES, BY_HOST = "pattern", "slices", "host"

ASKED_FOR = "hourly_build is host"
OTHER_PLUGIN = "another plugin adds to the model"
NO_PATTERN = "its hours follow no pattern"
INTEGERS = "the model has integers"

LONG_CHAIN = 384
"""With more steps than these, `chrono` is quicker to build and solve from a pattern."""


@dataclass(frozen=True)
class Builder:
    """Says how a scenario's models come about."""

    routes: tuple[str, ...]
    """The ways from small models to the program of every hour, in the order in which
    they are tried. Where none is left, ZEN-garden builds the model."""
    why_by_host: str
    """Why no route serves."""
    why_whole_model: str
    """What needs the whole linopy model. If this is empty, it is built in pieces."""
    has_foreign_parts: bool
    is_for_run: bool
    """True if ZEN-garden can also solve and save what it builds. `validate`, `refine`
    and `lookahead_steps` change the program first, so they need it in their hands."""


def choose_builder(
    setup: Setup, config: Any, has_foreign_parts: bool = False, is_for_run: bool = True
) -> Builder:
    """Return the builder of a scenario with this setup and ZEN-garden config."""
    settings, solver = setup.settings, config.solver
    is_for_run &= settings.lookahead_steps is None
    against_pieces = {
        f"the solver {solver.name}": solver.name not in CHECKED_SOLVERS,
        "keep_files": solver.keep_files,
        "run_diagnostics": solver.run_diagnostics,
        "another plugin": has_foreign_parts,
    }
    against_routes = {
        ASKED_FOR: settings.hourly_build == BY_HOST,
        "a sequence file sets the steps": setup.given is not None,
        "the hours are aggregated": setup.plan.reduces
        and not (is_for_run and _is_long_chain(setup, config)),
        f"{settings.storage_representation} keeps its own formulation": (
            settings.representation.needs_periods
        ),
        f"the solver is {solver.name}": is_for_run and solver.name != "barrier",
        f"the year has at most {SLICE_HOURS} hours": setup.plan.hours <= SLICE_HOURS,
        "keep_files needs the whole model": is_for_run and solver.keep_files,
        "run_diagnostics needs the whole model": is_for_run and solver.run_diagnostics,
        # Its rows may depend on an hour's number, which no small model shows.
        OTHER_PLUGIN: has_foreign_parts
        and (is_for_run or size_of(config).built_by_host() < available_gigabytes()),
    }
    routes = (FROM_PATTERN,) if is_for_run else (FROM_PATTERN, FROM_SLICES)
    obstacle = _first_that_holds(against_routes)
    return Builder(
        () if obstacle else routes,
        obstacle or NO_PATTERN,
        _first_that_holds(against_pieces),
        has_foreign_parts,
        is_for_run,
    )


def adds_foreign_parts(schema: Any) -> bool:
    """Return whether another plugin adds variables, expressions or constraints."""
    return any(
        not part.__module__.startswith("zen_garden.")
        for element in schema.element_classes_ordered
        for kind in ("variables", "expressions", "constraints")
        for part in vars(element).get(kind, [])
    )


def _is_long_chain(setup: Setup, config: Any) -> bool:
    """Return whether the steps are many, and differ from hours only in their length."""
    plan = setup.plan
    return (
        setup.settings.representation.needs_order
        and plan.steps > LONG_CHAIN
        and not setup.weather
        and plan.representation_method == "mean"
        and not plan.keep_extremes
        and not config.solver.round_parameters
        # A year's first step would need a limit that its first hour does not have.
        and not config.system.multiyear_periodicity
    )


def _first_that_holds(reasons: dict[str, bool]) -> str:
    return next((reason for reason, holds in reasons.items() if holds), "")
