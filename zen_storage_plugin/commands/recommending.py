"""Which of a comparison's runs to start from."""

import math
from pathlib import Path

import pandas as pd

from ..files import StrPath
from ..report.wording import command
from ..results.returned import REFERENCE, Advice
from .planning import DatasetPlan

TOLERANCES = (0.01, 0.02, 0.05)


def recommend(
    results: pd.DataFrame,
    plans: list[DatasetPlan],
    folder: Path,
    config: StrPath | None,
) -> tuple[pd.DataFrame, dict[str, Advice]]:
    """For each dataset and tolerance the run with the least mean solve time.

    The advice is that of the tightest tolerance, or else the closest run.
    """
    validated = "hourly_gap" in results
    measures = ["objective_error", "solve_seconds", "total_seconds"] + [
        "hourly_gap"
    ] * validated
    solved = results[(results.status == "ok") & (results.method != REFERENCE)]
    groups = solved.groupby(["dataset", "method", "steps"])
    means = groups[measures].mean().reset_index().sort_values("solve_seconds")
    none = {"method": None, **dict.fromkeys(["steps", *measures], math.nan)}
    rows, advice = [], {}
    for plan in plans:
        own = means[means.dataset == plan.name].dropna(subset="objective_error")
        error = abs(own.objective_error)
        for tolerance in TOLERANCES:
            best = own[error <= tolerance].to_dict("records")
            rows.append(
                {"dataset": plan.name, "within": tolerance, **(best or [none])[0]}
            )
        if len(own):
            within = next((each for each in TOLERANCES if error.min() <= each), None)
            # Errors that print alike are alike, and then the faster run is better.
            row = own[error <= (within or error.min() + 5e-5)].to_dict("records")[0]
            saved = groups.get_group((plan.name, row["method"], row["steps"])).results
            words = (
                ["refine", plan.dataset.folder, "--steps", row["steps"]]
                if validated
                else [
                    "validate",
                    folder / saved.iloc[0],
                    "--dataset",
                    plan.dataset.folder,
                ]
            )
            words += ["--config", Path(config)] if config else []
            finer = (own.method == row["method"]) & (own.steps > row["steps"])
            is_luck = bool((error[finer] > (within or math.inf)).any())
            commands = [command("zen-storage", *words)]
            advice[plan.name] = Advice(row, within, commands, is_luck)  # type: ignore[arg-type]
    return pd.DataFrame(rows).astype({"steps": "Int64"}), advice
