"""What a study says of each run and of its storage, as text."""

import pandas as pd

from ..results.returned import CLOSE, REFERENCE, Advice, Comparison
from .numbers import MISSING, number, percent

_RUN = ["method", "steps"]


def storage_errors(comparison: Comparison, dataset: str) -> pd.DataFrame:
    """Return each run's largest error in any year, with a column for each storage."""
    if (table := comparison.capacities).empty:
        return pd.DataFrame()
    table = table[(table.dataset == dataset) & (table.method != REFERENCE)]
    table = table.dropna(subset="storage_error").sort_values("storage_error", key=abs)
    return table.pivot_table("storage_error", _RUN, "technology", "last")


def storage_finding(comparison: Comparison, dataset: str) -> str:
    """Return which methods find each storage's energy capacity, with how few steps."""
    errors, results = storage_errors(comparison, dataset), comparison.results
    if errors.empty:
        return ""
    order = list(results.method.unique()).index
    by_finders = dict[str, list[str]]()
    for name, error in errors.items():
        close = error[abs(error) <= CLOSE].reset_index().groupby("method").steps.min()
        finders = ", ".join(
            f"{method} from {close[method]} steps"
            if errors.index.get_level_values("steps").nunique() > 1
            else str(method)
            for method in sorted(close.index, key=order)
        )
        if (abs(error) <= CLOSE).all():
            finders = "every run"
        by_finders.setdefault(finders or "no run", []).append(str(name))
    found = [f"{', '.join(names)} by {who}" for who, names in by_finders.items()]
    return (
        f"The reference's energy capacity is met within {CLOSE:.0%} for "
        f"{'; for '.join(found)}."
    )


def run_table(
    comparison: Comparison, dataset: str, advice: Advice | None
) -> tuple[pd.DataFrame, int | None]:
    """Return a row for each solved run, and the place of the one that is advised."""
    results = comparison.results
    solved = results[(results.dataset == dataset) & (results.status == "ok")]
    measures = ["objective_error", "solve_seconds", "hourly_gap"]
    solved = solved.reindex(columns=_RUN + measures).astype(
        dict.fromkeys(measures, float)
    )
    runs = solved.groupby(_RUN, sort=False).mean()
    if advice and advice.validation:
        design = advice.validation.design
        runs.loc[runs.index.isin([_key(design)]), "hourly_gap"] = advice.validation.gap
    cells = {"Cost error": runs.objective_error.map(percent)}
    if runs.hourly_gap.notna().any():
        cells["Gap in the real year"] = runs.hourly_gap.map(percent)
    for name, error in storage_errors(comparison, dataset).items():
        cells[str(name)] = error.map(lambda e: f"{round(e, 2) + 0:+.0%}").reindex(
            runs.index, fill_value=MISSING
        )
    cells["Solve (s)"] = runs.solve_seconds.map(lambda seconds: number(seconds, 2))
    table = pd.DataFrame(cells).rename_axis(["Method", "Steps"])
    chosen = _key(advice.row) if advice and advice.is_usable else None
    place = list(runs.index).index(chosen) if chosen in list(runs.index) else None
    return table.reset_index(allow_duplicates=True), place


def _key(run: dict) -> tuple[str, int]:
    return run["method"], run["steps"]
