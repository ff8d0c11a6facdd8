"""Say what a reader of a run must know about its data."""

import math
from collections.abc import Mapping, Sequence

from ..common.words import first_few
from .costs import penalties, penalty_warning
from .layout import PARAMETERS_FILE
from .saved import SavedRun


def notes_of_runs(runs: Sequence[SavedRun]) -> list[str]:
    """Return each of the runs' notes once, and last any warning of penalties."""
    notes = [note for run in runs for note in _notes_of(run)]
    return [
        *filter(None, dict.fromkeys([*notes, penalty_warning(map(penalties, runs))]))
    ]


def _notes_of(run: SavedRun) -> list[str]:
    """Return the notes that a run has saved, and those that its numbers call for."""
    notes = list((run.record or {}).get("notes", []))
    if "notes" not in (run.record or {}) and run.has("lifetime", PARAMETERS_FILE):
        lifetimes = run.values("lifetime", PARAMETERS_FILE).to_series().to_dict()
        notes += note_on_lifetimes(lifetimes, run.system["interval_between_years"])
    if len(run.windows) > 1 and math.isnan(run.discount_rate):
        notes.append(
            "The run has not saved its discount rate, so its present cost and its "
            "prices are unknown. Run it again with the plugin on, or use validate."
        )
    return notes


def note_on_lifetimes(lifetimes: Mapping[str, float], interval: int) -> list[str]:
    """Return a note if a technology would retire before it could be used."""
    short = {name: years for name, years in lifetimes.items() if years < interval}
    names = [f"{name} ({years:g} years)" for name, years in short.items()]
    note = (
        f"The lifetime of {first_few(names, 20)} is below interval_between_years: "
        f"{interval}, so {'they' if len(short) > 1 else 'it'} cannot be built at any "
        "price. Lower the interval, or raise the lifetime."
    )
    return [note] * bool(short)
