"""The report of `compare` and `demo`."""

import re
from itertools import chain
from pathlib import Path

import matplotlib

from ..representations import REPRESENTATIONS
from ..results.returned import Comparison, Profiles
from . import study_tables
from .page import write_page
from .study_figures import StudyCharts, StudyFigures, weighted_capacity_error
from .style import RC
from .validation_page import operation_charts


def draw_study(comparison: Comparison, profiles: list[Profiles]) -> list[StudyCharts]:
    """Return each dataset's figures, already drawn: they take most of a page's time."""
    with matplotlib.rc_context(RC):
        charts = [
            StudyFigures(comparison, profile, _prefix(number, profile)).charts()
            for number, profile in enumerate(profiles)
        ]
        for chart in chain.from_iterable(chain.from_iterable(charts)):
            chart.draw()
        return charts


def write_study_page(
    path: Path,
    comparison: Comparison,
    profiles: list[Profiles],
    charts: list[StudyCharts],
) -> None:
    results = comparison.results
    with matplotlib.rc_context(RC):
        sections = []
        for number, profile in enumerate(profiles):
            prefix = _prefix(number, profile)
            rows = results[results.dataset == profile.name]
            advice = comparison.advice.get(profile.name)
            operated = advice.validation if advice else None
            sections.append(
                {
                    "profile": profile,
                    "advice": advice,
                    "rows": rows.fillna({"log": "", "solver": ""}).to_dict("records"),
                    "charts": charts[number],
                    "operation": operation_charts(operated, f"{prefix}_")
                    if operated
                    else [],
                }
            )
        write_page(
            path,
            "study.html",
            sections=sections,
            comparison=comparison,
            tell=study_tables,
            methods={
                k: v for k, v in REPRESENTATIONS.items() if k in set(results.method)
            },
            overall=weighted_capacity_error(comparison, profiles),
            validated="hourly_cost" in results,
            shared=results.shared_machine.any(),
            unfinished=int((results.status != "ok").sum()),
        )


def _prefix(number: int, profile: Profiles) -> str:
    return f"{number + 1}_{re.sub(r'[^A-Za-z0-9_-]', '_', profile.name)[:60]}"
