"""The report of `compare` and `demo`."""

import re
from itertools import chain
from pathlib import Path

import matplotlib

from ...common.status import Status
from ...pages.page import write_page
from ...pages.style import RC
from ...representations import REPRESENTATIONS
from ..validate import wording as validation_wording
from ..validate.page import operation_charts
from . import wording
from .figures import StudyCharts, StudyFigures, weighted_capacity_error
from .result import Comparison, Profiles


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
            "compare/page.html",
            wording=wording,
            validation_wording=validation_wording,
            sections=sections,
            comparison=comparison,
            methods={
                k: v for k, v in REPRESENTATIONS.items() if k in set(results.method)
            },
            overall=weighted_capacity_error(comparison, profiles),
            validated="hourly_cost" in results,
            shared=results.shared_machine.any(),
            unfinished=int((results.status != Status.OK).sum()),
        )


def _prefix(number: int, profile: Profiles) -> str:
    return f"{number + 1}_{re.sub(r'[^A-Za-z0-9_-]', '_', profile.name)[:60]}"
