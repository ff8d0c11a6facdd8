"""The report of `compare` and `demo`."""

import re
from pathlib import Path

import matplotlib

from ..representations import REPRESENTATIONS
from ..results.returned import REFERENCE, Comparison, Profiles
from .page import write_page
from .study_figures import StudyFigures, weighted_capacity_error
from .style import RC, Chart
from .validation_page import operation_charts


def draw_study(comparison: Comparison, profiles: list[Profiles]) -> list[list[Chart]]:
    """Return each dataset's figures, already drawn: they take most of a page's time."""
    with matplotlib.rc_context(RC):
        figures = [
            StudyFigures(comparison, profile, _prefix(number, profile))
            for number, profile in enumerate(profiles)
        ]
        return [[chart.drawn() for chart in own.charts()] for own in figures]


def write_study_page(
    path: Path,
    comparison: Comparison,
    profiles: list[Profiles],
    charts: list[list[Chart]],
) -> None:
    results, answers = comparison.results, comparison.recommendations
    with matplotlib.rc_context(RC):
        sections = []
        for number, profile in enumerate(profiles):
            prefix = _prefix(number, profile)
            rows = results[results.dataset == profile.name]
            runs, advice = (
                rows[rows.method != REFERENCE],
                comparison.advice.get(profile.name),
            )
            found = answers[answers.dataset == profile.name].dropna(subset="method")
            operated = advice.validation if advice else None
            sections.append(
                {
                    "profile": profile,
                    "advice": advice,
                    "methods": list(runs.method.unique()),
                    "steps": list(runs.steps.unique()),
                    "answers": found.to_dict("records"),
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
