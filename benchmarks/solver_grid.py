"""How often the barrier answers without falling back, over a grid of real programs."""

import time
from dataclasses import replace

from common import arguments, changed, crystal_ball, europe, header, row
from programs import program_of

from zen_storage_plugin.representations import REPRESENTATIONS
from zen_storage_plugin.solver.options import SolverOptions
from zen_storage_plugin.solver.solve import solve

ALL, ONE = list(REPRESENTATIONS), ["reduced_rh"]


def in_units(dataset, **units):
    def change(content):
        return {"unit": [units.get(unit, unit) for unit in content["unit"]]}

    return changed(
        dataset, "_".join(units.values()), "energy_system/base_units", change
    )


def tuning_half(options):
    """The barrier's constants were chosen on programs of these systems."""
    for steps in (24, 96, 384):
        yield europe(options, "DE", steps), ALL
    yield europe(options, "DE,DK,NL", 96), ALL
    yield europe(options, "DE", 8760), ONE
    yield crystal_ball(options, "paper", "DE", 96), ALL
    yield crystal_ball(options, "paper", "all", 24), ONE
    yield crystal_ball(options, "pathway", "CH,DE", 10, 5), ONE
    for dataset in sorted((options.europe.parent / "host_cases").glob("test_*")):
        yield dataset, ONE


def reporting_half(options):
    yield europe(options, "UK", 192, variant="electricity_only"), ALL
    yield europe(options, "ES", 48, variant="no_carbon_capture"), ALL
    yield europe(options, "FR", 48, years=3), ALL
    yield europe(options, "PL", 8760), ONE
    yield crystal_ball(options, "paper", "AT,CH,IT", 48), ALL
    yield crystal_ball(options, "paper", "NO,SE", 72, variant="electricity_only"), ALL
    yield crystal_ball(options, "pathway", "BE,NL", 24, 2), ALL
    yield crystal_ball(options, "pathway", "FR", 10, 8), ["reduced_rh", "chrono"]
    yield crystal_ball(options, "pathway", "ES,PT", 10, 4), ONE
    for dataset in (
        europe(options, "IT", 48),
        crystal_ball(options, "paper", "DK", 48),
    ):
        yield in_units(dataset, GW="kW", megaEuro="kiloEuro"), ALL[:3]
        yield in_units(dataset, megaEuro="Euro", megatons="tons"), ALL[2:]


def outcomes(options, half):
    for dataset, methods in half(options):
        for method in methods:
            program = replace(program_of(options, dataset, method), integer=None)
            start = time.perf_counter()
            solution = solve(
                program, SolverOptions(highs={"time_limit": options.limit})
            )
            seconds = time.perf_counter() - start
            row(
                dataset.name, method, solution.status, solution.solver, f"{seconds:.1f}"
            )
            yield solution.solved and solution.solver == "barrier"


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--limit", type=float, default=120, help="seconds per solve")
    options = parser.parse_args()
    for half in (reporting_half, tuning_half):
        header("Dataset", "Method", "Status", "Solver", "Seconds")
        answered = list(outcomes(options, half))
        print(f"\n{half.__name__}: {sum(answered)} of {len(answered)} by the barrier")
