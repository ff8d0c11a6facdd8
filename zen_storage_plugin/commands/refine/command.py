"""`zen-storage refine`: find the steps whose designs hold up hourly."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from ...aggregation.sequence_file import read_sequences
from ...common.digests import folder_digest
from ...common.errors import InputError, ModelError, require_choice
from ...common.files import StrPath, write_json, write_whole
from ...common.machine import available_gigabytes
from ...common.memory import ModelSize, require_memory
from ...common.status import Status
from ...host.config.datasets import Dataset
from ...jobs.runner import Runner
from ...pages.page import remove_page
from ...results.layout import REPORT_FILE, SEQUENCE_FILE
from ...results.scenarios import as_names
from ..arguments import SheddingPrice, checked_prices, output_folder
from ..defaults import BOUNDS, DEFAULT_ROUNDS, DEFAULT_TOLERANCE
from ..validate.result import HOLDS
from . import search
from .method.trial import Design
from .page import write_refinement_page
from .requirements import (
    hourly_runs,
    plan_to_refine,
    require_refinable,
    scenarios_to_learn,
)
from .result import Refinement, as_json
from .rounds import Rounds, run_rounds
from .scenario import Scenario

_INTERIM_FILE, _RESULT_FILE = "best_so_far.csv", "refinement.json"


def refine(
    dataset: StrPath,
    steps: int | Literal["auto"] | None = None,
    *,
    out: StrPath = "zen_storage_refine",
    config: StrPath | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    rounds: int = DEFAULT_ROUNDS,
    shedding_price: SheddingPrice = None,
    memory_limit: float | None = None,
    bound: str = BOUNDS[0],
    plain_means: bool = False,
    reference: StrPath | None = None,
    scenarios: str | Sequence[str] | None = None,
) -> Refinement:
    """Find time steps whose designs hold up hourly, and save them as `sequence.csv`.

    Args:
        dataset: The dataset's folder.
        steps: The most steps; by default the dataset's own number. "auto" finds about
            the fewest that meet the tolerance.
        out: The folder for `sequence.csv`, `refinement.json` and `report.html`.
        config: A ZEN-garden config file. The solver is `barrier` unless it names one.
        tolerance: Stop once each gap, and each excess over a known optimum, is below
            this share.
        rounds: The most rounds.
        shedding_price: The value of unserved demand, in `price_shed_demand`'s unit.
            One number is for all carriers that the dataset forbids shedding. A mapping
            gives it by carrier, with "*" for those others.
        memory_limit: The most GB that the work may be estimated at.
        bound: The lower bound to find: "hourly", "relaxed", "none", or "auto" for the
            best that is affordable.
        plain_means: Never weight the hours of a step.
        reference: A finished hourly run of the dataset, to take the optimum of each of
            its scenarios from.
        scenarios: The scenarios to learn from beside the base scenario; by default all.
            The others are only checked.

    Returns:
        The steps, the rounds, and the validation of a ZEN-garden run with the steps:
        that of the base scenario, with all of them in `scenarios`.

    Examples:
        >>> refined = refine("my_model", 12, rounds=2)
        >>> refined.lower_bound <= refined.validation.hourly_cost
        True
    """
    runner = Runner(memory_limit=memory_limit)
    source, start = Dataset.load(dataset, config), time.perf_counter()
    count = _first_count(source, steps, memory_limit)
    _check_limits(tolerance, rounds)
    prices = checked_prices(shedding_price, [source.folder])
    require_choice("--bound", bound, BOUNDS)
    named = None if scenarios is None else as_names(scenarios)
    to_learn = scenarios_to_learn(source, named)
    references = hourly_runs(reference, source, bound)
    required, failed = to_learn if named else [""], dict[str, str]()
    for name in to_learn if named else ():
        with _unless_it_fails(name, required, failed):
            require_refinable(source, name)
    with output_folder(out, "refine", [source.folder]) as folder, runner:
        digest, usable = folder_digest(source.folder), []
        for name in dict.fromkeys(["", *source.scenarios()]):
            scenario = Scenario(name, source, digest, prices, runner, folder / "runs")
            with _unless_it_fails(name, required, failed):
                require_refinable(source, name)
                if name in to_learn:
                    scenario.build()
                if name in references:
                    scenario.take_optimum(references[name])
                elif name in to_learn or not references or bound != "auto":
                    scenario.solve_optimum(bound)
                usable.append(scenario)
        learnt = [each for each in usable if each.name in to_learn]
        refine_with = partial(
            run_rounds, learnt, folder / _INTERIM_FILE, rounds, tolerance, plain_means
        )
        if steps == "auto":
            most = _most_steps(source, memory_limit)
            chosen, tried = search.search_steps(refine_with, count, most)
        else:
            chosen, tried = refine_with(count), []
        _save_sequence(chosen, folder)
        holds = chosen.kept.designs[0].shortfall <= HOLDS
        varied = learnt[0].with_other_costs(chosen.kept.file) if holds else []
        checked, common = {}, _of_all_scenarios(chosen, tried, learnt, varied)
        for scenario in usable:
            with _unless_it_fails(scenario.name, [""], failed):
                scenario.solve_relaxation(bound, chosen.kept.sequence.tolist())
                found = scenario.check(folder / SEQUENCE_FILE)
                is_learnt = scenario.name in to_learn
                checked[scenario.name] = Refinement(
                    **common, **found, learnt_from=is_learnt
                )
        result = replace(checked[""], scenarios=checked, failed=failed)
        asked = {
            "requested_steps": steps or count,
            "seconds": time.perf_counter() - start,
        }
        write_json(folder / _RESULT_FILE, as_json(result) | asked)
        write_refinement_page(folder / REPORT_FILE, result, folder / SEQUENCE_FILE)
    return result


@contextmanager
def _unless_it_fails(
    scenario: str, required: Sequence[str], failed: dict[str, str]
) -> Iterator[None]:
    """Note a scenario's error in `failed` and go on, unless it is `required`."""
    try:
        yield
    except (InputError, ModelError) as error:
        if not scenario:
            raise
        if scenario in required:
            error.args = (f"scenario {scenario!r}: {error}",)
            raise
        failed[scenario] = str(error)


def _first_count(source: Dataset, steps: int | str | None, limit: float | None) -> int:
    """Return the count of steps to begin with, or raise `InputError`."""
    system = source.system()
    count = system["aggregated_time_steps_per_year"]
    if steps == "auto":
        count = min(count, _most_steps(source, limit))
    elif isinstance(steps, str):
        raise InputError(f"--steps: {steps!r} is not valid. Give a number, or auto.")
    elif steps is not None:
        count = steps
    plan_to_refine(source, count)
    require_memory(
        ModelSize.of(source.folder, system).to_refine(count),
        "Refining this dataset",
        "Refine with fewer years: a sequence serves any number of them."
        if system["optimized_years"] > 1
        else "Use a larger machine.",
        limit,
    )
    return int(count)


def _most_steps(source: Dataset, limit: float | None) -> int:
    """Return the most steps that fit in memory, and that at least halve the hours."""
    system, available = source.system(), limit or available_gigabytes()
    steps = max(system["unaggregated_time_steps_per_year"] // 2, 1)
    while (
        steps > 1 and ModelSize.of(source.folder, system).to_refine(steps) > available
    ):
        steps = steps * 9 // 10
    return int(steps)


def _check_limits(tolerance: float, rounds: int) -> None:
    if not tolerance >= 0:
        raise InputError(f"--tolerance: {tolerance} is not valid. Give 0.01 for 1%.")
    if rounds < 1:
        raise InputError(f"--rounds: {rounds} is not valid. Give 1 or more.")


def _save_sequence(chosen: Rounds, folder: Path) -> None:
    """Save the kept round's steps, and raise `ModelError` if its design failed."""
    kept = chosen.kept
    write_whole(folder / SEQUENCE_FILE, kept.file.read_text(encoding="utf-8"))
    (folder / _INTERIM_FILE).unlink(missing_ok=True)
    # The last call's figures are not this sequence's, whatever happens next.
    (folder / _RESULT_FILE).unlink(missing_ok=True)
    remove_page(folder / REPORT_FILE)
    if failure := kept.designs[0].failure:
        raise ModelError(
            f"None of the {len(chosen.history)} rounds gave a design that can be "
            f"operated hourly. Round {kept.number}, whose steps are in "
            f"{folder / SEQUENCE_FILE}: {failure}",
            Status(kept.designs[0].status),
        )


def _of_all_scenarios(
    chosen: Rounds, tried: list[Rounds], learnt: list[Scenario], varied: list[Design]
) -> dict[str, Any]:
    """Return the fields of a `Refinement` that all scenarios share."""
    kept = chosen.kept
    notes = {
        "The rounds plan with perfect foresight; the final check uses the dataset's "
        "rolling horizon.": any(
            each.source.system(each.name)["use_rolling_horizon"] for each in learnt
        ),
        "The rounds relax the integer variables; the final check keeps them.": any(
            each.build().details["has_integers"] for each in learnt
        ),
    }
    return {
        "sequence": kept.sequence,
        "rounds": chosen.as_table(varied),
        "best_round": kept.number,
        "notes": [note for note, applies in notes.items() if applies],
        "tolerance": chosen.tolerance,
        "weights": read_sequences(kept.file, len(kept.sequence)).weights,
        "stopped_because": chosen.stopped_because,
        "step_counts": search.as_table(tried) if tried else None,
    }
