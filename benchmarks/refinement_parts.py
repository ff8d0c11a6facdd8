"""Measure what each part of refine's method earns, by leaving it out."""

import json
from contextlib import nullcontext
from dataclasses import asdict
from unittest.mock import patch

import numpy as np
from common import arguments, header, row, system, with_systems
from refinement import excesses_with_other_costs, percent

from zen_storage_plugin.host.datasets import Dataset
from zen_storage_plugin.refinement import clustering, lessons, tasks
from zen_storage_plugin.refinement.requirements import plan_to_refine

ROUNDS = 5
WITHOUT = {
    "nothing": nullcontext(),
    "weights": patch.object(tasks, "series_by_node", lambda _: {}),
    "other costs": patch.object(tasks, "other_costs", lambda *_: ()),
    "price features": patch.object(
        clustering, "_hidden_costs", lambda found, _: found.price[:, :0]
    ),
    "storage features": patch.multiple(lessons, _MANY_VOTES=0, _FEW_VOTES=0),
    "following levels": patch.object(clustering, "_PASSES", 0),
    "keeping steps": patch.object(lessons, "_MENDABLE", -np.inf),
    "easing": patch.object(lessons, "_EASED", 1),
    "the optimum": nullcontext(),
}


def prepare(dataset, runs):
    """Derive the hourly program, and return its optimum."""
    model, optimum, saved = runs / "model", runs / "optimum", runs / "optimum.json"
    if not saved.exists():
        for folder in (model, optimum):
            folder.mkdir(parents=True, exist_ok=True)
        config = Dataset.load(dataset, None).user_config
        tasks.build_model(model, dataset, config, "", 10_000)
        saved.write_text(json.dumps(tasks.solve_hourly(optimum, model)))
    return json.loads(saved.read_text())["bound"]


def last_round(dataset, runs, optima):
    """Return the last round's hourly cost, and its sequence file."""
    plan = asdict(plan_to_refine(Dataset.load(dataset, None), 96))
    for number in range(1, ROUNDS + 1):
        folder = tasks.round_folder(runs, number)
        folder.mkdir(exist_ok=True)
        found = tasks.play_round(folder, runs, ["model"], optima, plan, number, False)
    return found["designs"][0]["hourly_cost"] or np.inf, folder / "sequence.csv"


if __name__ == "__main__":
    parser = with_systems(arguments(__doc__), ["demo"])
    parser.add_argument("--without", nargs="+", choices=WITHOUT, default=WITHOUT)
    options = parser.parse_args()
    header("System", "Without", "Above the optimum", "Other costs")
    for name in options.systems:
        dataset = system(options, name)
        runs = options.work / f"parts_{dataset.name}"
        optimum = prepare(dataset, runs)
        for part in options.without:
            with WITHOUT[part]:
                optima = [] if part == "the optimum" else ["optimum"]
                cost, file = last_round(dataset, runs, optima)
            others = excesses_with_other_costs(dataset, file, draws=3)
            shown = ", ".join(map(percent, others))
            row(dataset.name, part, percent(cost / optimum - 1), shown)
