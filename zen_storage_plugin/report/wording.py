"""The sentences that both the pages and the commands' output use."""

import math
import os
import shlex
import subprocess
from pathlib import Path

import yaml

from ..results.returned import ROUNDS_RAN_OUT, Advice, Refinement, Validation
from ..settings import METHOD_KEY, PLUGIN_NAME
from .numbers import energy_unit, number, percent

_HOLDS = 0.01  # the gap up to which a design needs no next step


def command(*words: object) -> str:
    """To paste into a shell, with paths as seen from the working folder."""
    parts = [near(word) if isinstance(word, Path) else str(word) for word in words]
    return subprocess.list2cmdline(parts) if os.name == "nt" else shlex.join(parts)


def near(path: Path) -> str:
    path, here = path.absolute(), Path.cwd()
    text = str(path.relative_to(here) if path.is_relative_to(here) else path)
    return os.path.join(os.curdir, text) if text.startswith("-") else text


def recommendation(advice: Advice, reference: str) -> str:
    row = advice.row
    choice = f"{row['method']} with {row['steps']} steps"
    error = percent(row["objective_error"])
    if advice.within is None:
        return (
            f"The closest is {choice}, at {error} against {reference}. Try more steps."
        )
    return (
        f"Use {choice}: the fastest solve within {advice.within:.0%} of "
        f"{reference} ({error})."
    ) + advice.is_luck * " More steps err by more, so errors of both signs cancel here."


def settings_to_paste(advice: Advice) -> str:
    return (
        f"# config.yaml\nplugins:\n  {PLUGIN_NAME}:\n"
        f"    {METHOD_KEY}: {advice.row['method']}\n"
        "solver:\n  name: barrier\n"
        "# the dataset's system.yaml\nconduct_time_series_aggregation: true\n"
        f"aggregated_time_steps_per_year: {advice.row['steps']}"
    )


def design(validation: Validation) -> str:
    return "The design for {dataset}, made by {method} with {steps} steps".format(
        **validation.design
    )


def finding(validation: Validation) -> str:
    cost, power = validation.units["cost"], validation.units["power"]
    unserved = ", ".join(
        f"{number(amount, 4)} {energy_unit(power[carrier])} of {carrier}"
        for carrier, amount in validation.unserved_energy.items()
        if amount > 0
    )
    gap = "" if validation.gap is None else f": a gap of {percent(validation.gap)}"
    return (
        f"{design(validation)}, costs {number(validation.hourly_cost)} {cost} when "
        f"operated through every hour, against {number(validation.objective)} as "
        f"planned{gap}. "
        + (f"It leaves {unserved} unserved." if unserved else "All demand is served.")
    )


def after_validation(validation: Validation) -> tuple[str, str]:
    """What to do next, and the command for it, if any."""
    if validation.gap is not None and validation.gap <= _HOLDS:
        return "It holds up. That does not show that no other design is cheaper.", ""
    source = validation.design
    if source["steps"] >= validation.hourly.hour.nunique():
        return "It was planned hourly, so check that the dataset is still the same.", ""
    return (
        "The steps' means hid the hours in which it fails. To find steps that hold up:",
        command(
            "zen-storage", "refine", Path(source["path"]), "--steps", source["steps"]
        ),
    )


def verdict(refinement: Refinement) -> list[str]:
    lines, excess = [], refinement.most_excess
    if not refinement.within_tolerance:
        ran_out = refinement.stopped_because == ROUNDS_RAN_OUT
        lines.append(
            f"The tolerance of {refinement.tolerance:.2%} was missed: the gap is "
            f"{percent(refinement.validation.gap)} after {len(refinement.rounds)} "
            f"rounds. They ended because {refinement.stopped_because}. Try "
            f"{'more --rounds or ' if ran_out else ''}more --steps."
        )
    if refinement.lower_bound is None:
        return [
            *lines,
            f"There is no lower bound: {refinement.bound_source}. So the gap proves "
            "nothing about how near this design is to the best possible.",
        ]
    bound = (
        f"The lower bound is {number(refinement.lower_bound)}, from "
        f"{refinement.bound_source}."
    )
    if excess is None:
        return [*lines, bound]
    if excess < 0:
        return [
            *lines,
            f"{bound} This design costs less, because operating it may leave demand "
            "unserved, and counts a negative max_load as 0.",
        ]
    # Rounded up, because it is a promise.
    most = f"at most {math.ceil(excess * 1e4) / 1e4:.2%}"
    return [
        *lines,
        f"This design costs {most} more than the best possible. {bound}",
    ]


def sequence_to_paste(path: Path) -> str:
    keys = {METHOD_KEY: "reduced_rh", "sequence_file": str(path.resolve())}
    text = yaml.safe_dump(
        {"plugins": {PLUGIN_NAME: keys}},
        sort_keys=False,
        width=9999,
        allow_unicode=True,
    )
    heading = "# config.yaml; reduced_rh and full_resolution take this sequence"
    return f"{heading}\n{text}".strip()
