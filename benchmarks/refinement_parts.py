"""Measure what each part of refine's method earns, by leaving it out."""

import json
from contextlib import nullcontext
from dataclasses import asdict, replace
from unittest.mock import patch

import numpy as np
from common import arguments, header, row, system, with_systems

from zen_storage_plugin.aggregation.cluster import cluster
from zen_storage_plugin.commands.refine import tasks
from zen_storage_plugin.commands.refine.method import clustering, learning
from zen_storage_plugin.commands.refine.requirements import plan_to_refine
from zen_storage_plugin.host.config.datasets import Dataset

ROUNDS = 5


def features_without_storage(sequence, operations):
    bare = [replace(each, stored=each.stored[:, :0]) for each in operations]
    return clustering.clustering_features(sequence, bare)


WITHOUT = {
    "nothing": nullcontext(),
    "weights": patch.object(tasks, "series_by_node", lambda _: {}),
    "prices": patch.object(
        clustering, "_hidden_costs", lambda operation, _: operation.price[:, :0]
    ),
    "storage": patch.object(learning, "clustering_features", features_without_storage),
    "following": patch.object(clustering, "_PASSES", 0),
    "optimum": nullcontext(),
}


def prepare(dataset, runs):
    """Derive the hourly program, and return its optimum."""
    model, optimum, saved = runs / "model", runs / "optimum", runs / "optimum.json"
    if not saved.exists():
        for folder in (model, optimum):
            folder.mkdir(parents=True, exist_ok=True)
        config = Dataset.load(dataset, None).user_config
        tasks.build_model(model, dataset, config, "", {})
        saved.write_text(json.dumps(tasks.solve_hourly(optimum, model)))
    return json.loads(saved.read_text())["bound"]


def least_cost(dataset, runs, optima, seed):
    """Return the rounds' least hourly cost. The seed disturbs the first steps."""

    def with_noise(series, plan):
        noise = np.random.default_rng(seed).normal(1, 0.01, series.shape)
        return cluster(series * noise, plan)

    plan, costs = asdict(plan_to_refine(Dataset.load(dataset, None), 96)), []
    for number in range(1, ROUNDS + 1):
        folder = tasks.round_folder(runs, number)
        folder.mkdir(exist_ok=True)
        with patch.object(tasks, "cluster", with_noise):
            found = tasks.run_round(
                folder, runs, ["model"], optima, plan, number, False
            )
        costs.append(found["designs"][0]["hourly_cost"] or np.inf)
    return min(costs)


if __name__ == "__main__":
    parser = with_systems(arguments(__doc__), ["demo"])
    parser.add_argument("--without", nargs="+", choices=WITHOUT, default=WITHOUT)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2])
    options = parser.parse_args()
    header("System", "Without", "Above the optimum, by seed")
    for name in options.systems:
        dataset = system(options, name)
        runs = options.work / f"parts_{dataset.name}"
        optimum = prepare(dataset, runs)
        for part in options.without:
            optima = [] if part == "optimum" else ["optimum"]
            with WITHOUT[part]:
                costs = [least_cost(dataset, runs, optima, s) for s in options.seeds]
            row(dataset.name, part, ", ".join(f"{c / optimum - 1:.1%}" for c in costs))
