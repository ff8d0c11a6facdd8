"""Check that the scenarios in one result folder may stand side by side."""

from itertools import combinations
from pathlib import Path

from ..common.errors import InputError
from ..common.words import first_few
from .layout import BASE
from .saved import SavedRun, result_folder
from .saving.origin import differences, differing_settings


def require_same_data(runs: list[SavedRun]) -> None:
    """Refuse scenarios that differ in more than `scenarios.json` says they do."""
    changes = dict(runs[0].listed_scenarios.values())
    origins = [(r.origin, changes.get(r.scenario, {})) for r in runs if r.origin]
    names = differences(origins, changes.values())
    by_system = {repr(run.system): run for run in runs}
    for pair in combinations(by_system.values(), 2):
        varied = {k for run in pair for k in changes[run.scenario].get("system", {})}
        if "set_retrofitting_technologies" in varied:
            varied.add("set_conversion_technologies")  # which takes them in
        keys = differing_settings(pair[0].system, pair[1].system)
        names += [key for key in keys if key not in varied and key not in names]
    if names:
        raise InputError(
            f"The scenarios {first_few([repr(run.scenario or BASE) for run in runs])} "
            f"were not all run on the same data. These differ: {first_few(names)}. Run "
            "all of them again, or give one scenario's folder."
        )


def note_on_missing(runs: list[SavedRun], results: Path) -> list[str]:
    """Return a note if a scenario that belongs in the folder `results` is absent."""
    present = {run.scenario for run in runs}
    missing = [
        repr(name or BASE)
        for folder, (name, _) in runs[0].listed_scenarios.items()
        if folder.is_relative_to(result_folder(results)) and name not in present
    ]
    note = (
        f"There is no result for the scenario{'s' * (len(missing) > 1)} "
        f"{first_few(missing, 20)}: not run, not finished, or without an optimum."
    )
    return [note] * bool(missing)
