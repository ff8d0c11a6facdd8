"""The report of `compare` and `demo`."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

import matplotlib

from .page import write_page
from .study_figures import StudyFigures, weighted_capacity_error
from .style import RC

if TYPE_CHECKING:
    from ..study.collecting import Comparison, Profiles


def write_study_page(
    path: Path, comparison: Comparison, profiles: list[Profiles]
) -> None:
    results, answers = comparison.results, comparison.recommendations
    with matplotlib.rc_context(RC):
        sections = []
        for number, profile in enumerate(profiles, start=1):
            prefix = f"{number}_{re.sub(r'[^A-Za-z0-9_-]', '_', profile.name)[:60]}"
            rows = results[results.dataset == profile.name]
            sections.append(
                {
                    "profile": profile,
                    "compared": rows.objective_error.notna().any(),
                    "answers": answers[answers.dataset == profile.name].to_dict(
                        "records"
                    ),
                    "rows": rows.fillna({"log": "", "solver": ""}).to_dict("records"),
                    "charts": StudyFigures(comparison, profile, prefix).charts(),
                }
            )
        write_page(
            path,
            "study.html",
            sections=sections,
            overall=weighted_capacity_error(comparison, profiles),
            validated="hourly_cost" in results,
            shared=results.shared_machine.any(),
            unfinished=int((results.status != "ok").sum()),
        )
