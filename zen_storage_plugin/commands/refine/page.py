"""The report of `refine`."""

from pathlib import Path

import matplotlib

from ...pages.page import write_page
from ...pages.style import PALETTE, PLAIN_NUMBERS, RC, Chart, logarithmic, panels
from ..validate import wording as validation_wording
from ..validate.page import operation_charts
from . import wording
from .result import Refinement

_PLANNED, _OPERATED = "#333333", PALETTE[5]


def write_refinement_page(
    path: Path, refinement: Refinement, sequence_file: Path
) -> None:
    with matplotlib.rc_context(RC):
        write_page(
            path,
            "refine/page.html",
            wording=wording,
            validation_wording=validation_wording,
            refinement=refinement,
            rounds=refinement.rounds.to_dict("records"),
            rounds_chart=[_rounds(refinement)] if len(refinement.rounds) > 1 else [],
            sequence_file=sequence_file,
            charts=list(operation_charts(refinement.validation, "")),
            validations=wording.validations(refinement),
        )


def _rounds(refinement: Refinement) -> Chart:
    rounds, unit = refinement.rounds, refinement.validation.units["cost"]
    figure, grid = panels(2 if len(rounds) > 3 else 1, height=3.2)
    later = rounds.iloc[
        min(2 * len(rounds) // 3, refinement.best_round - 1, len(rounds) - 2) :
    ]
    for axes, table, title in zip(
        grid, (rounds, later), ("All rounds", "The later rounds"), strict=False
    ):
        axes.plot(table["round"], table.objective, "o--", color=_PLANNED)
        axes.plot(table["round"], table.hourly_cost, "s-", color=_OPERATED)
        axes.axvline(refinement.best_round, color="black", linewidth=0.8, linestyle=":")
        if refinement.lower_bound is not None:
            axes.axhline(refinement.lower_bound, color=PALETTE[0], linewidth=0.8)
        axes.set(title=title, xlabel="Round (number)", ylabel=f"Cost ({unit})")
        axes.set_xticks(table["round"][:: 1 + len(table) // 10])
        axes.yaxis.set_major_formatter(PLAIN_NUMBERS)
    if rounds.hourly_cost.max() > 4 * rounds.objective.min() > 0:
        logarithmic(grid[0])
    labels = ["Objective", "Operated hourly", "Round kept", "Lower bound"]
    figure.legend(
        grid[0].lines,
        labels[: len(grid[0].lines)],
        loc="outside lower center",
        ncols=4,
        frameon=False,
    )
    figure.suptitle(
        f"The rounds' designs for {refinement.validation.design['dataset']}", fontsize=9
    )
    caption = "Of the rounds whose designs hold, the one that costs least is kept."
    return Chart("rounds", "Both costs by round", caption, figure)
