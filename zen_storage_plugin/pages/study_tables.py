"""What a study says of each run and of its storage, as text."""

import pandas as pd

from ..results.returned import CLOSE, REFERENCE, Advice, Comparison
from ..words import listed
from .numbers import MISSING, number, percent

_RUN = ["method", "steps"]
_NONE = -0.995  # an error that is shown as -100%


def storage_errors(comparison: Comparison, dataset: str) -> pd.DataFrame:
    """Return each run's largest error in any year, with a column for each storage."""
    if (table := comparison.capacities).empty:
        return pd.DataFrame()
    table = table[(table.dataset == dataset) & (table.method != REFERENCE)]
    table = table.dropna(subset="storage_error").sort_values("storage_error", key=abs)
    return table.pivot_table("storage_error", _RUN, "technology", "last")


def storage_finding(comparison: Comparison, dataset: str) -> str:
    """Return which methods find each storage's energy capacity, and which miss it."""
    errors, methods = storage_errors(comparison, dataset), comparison.results.method
    by_finding = dict[str, list[str]]()
    for name, error in errors.items():
        finding = _finding(error.dropna(), list(methods.unique()))
        by_finding.setdefault(finding, []).append(str(name))
    return " ".join(
        f"For {listed(names)}, {finding}." for finding, names in by_finding.items()
    )


def _finding(error: pd.Series, methods: list[str]) -> str:
    """Return in words how the runs fare for one storage, in the order of `methods`."""
    is_close = abs(error) <= CLOSE
    within = f"within {CLOSE:.0%} of the reference's energy capacity"
    if is_close.all():
        return f"every run is {within}"
    has_counts = error.index.get_level_values("steps").nunique() > 1

    def run(method: str, steps: int) -> str:
        return f"{method} with {steps} steps" if has_counts else method

    if is_close.any():
        fewest = error[is_close].reset_index().groupby("method").steps.min()
        runs = [run(method, fewest[method]) for method in methods if method in fewest]
        finding = f"{listed(runs)} {'are' if runs[1:] else 'is'} {within}"
    elif (error > _NONE).any():
        nearest = error.index[abs(error).argmin()]
        finding = f"{run(*nearest)} comes nearest to the reference "
        finding += f"({error[nearest]:+.0%})"
    else:
        return "no run builds any, although the reference does"
    most = error.groupby("method").max()
    if without := [method for method in methods if most.get(method, 0) <= _NONE]:
        finding += f"; {listed(without)} build{'' if without[1:] else 's'} none"
    return finding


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
