"""Time whole `zen-garden` runs against stock, and against a release with --released."""

from dataclasses import replace

from common import (
    STOCK,
    arguments,
    header,
    method_in,
    phases,
    plugin,
    ratio,
    row,
    run,
    seconds,
    system,
    with_systems,
)

from zen_storage_plugin.common.memory import ModelSize
from zen_storage_plugin.host.config.datasets import Dataset

# The speed-up to show against stock, and against the release. The slower run is cut off
# a little beyond that, or left out where it is None.
TARGETS = {
    "paper:steps=24": (8, 1),
    "paper:steps=96": (None, 1),
    "paper:steps=96:full_resolution": (None, 1),
    "paper:steps=96:superposition": (None, 1),
    "paper:steps=384": (None, 1),
    "paper:steps=768": (None, None),
    "pathway:nodes=CH,DE:years=5": (8, 1),
    "pathway:nodes=CH,DE,FR": (None, 1),
    "pathway:years=2": (None, 1),
    "pathway": (None, None),
}
OTHER_TARGETS = (6, 1.5)
ALWAYS_WAIT_SECONDS = 240


def estimated_gigabytes(dataset, record):
    system = Dataset(dataset, {}).system()
    size = ModelSize.of(dataset, system)
    levels = {
        f"level_{k}": record[f"storage_{k}"] for k in ("constraints", "variables")
    }
    return replace(size, **levels).aggregated(record["representative_steps"])


def against(dataset, fast, target, config, release=None):
    if not target:
        return "-", "-"
    cutoff = max(ALWAYS_WAIT_SECONDS, 1.05 * target * fast.seconds)
    slow = run(dataset, config, cutoff, release)
    return seconds(slow), ratio(slow, fast)


if __name__ == "__main__":
    parser = with_systems(arguments(__doc__), list(TARGETS))
    parser.add_argument("--solver", default="barrier", choices=("barrier", "highs"))
    parser.add_argument("--without-stock", action="store_true")
    options = parser.parse_args()
    header(
        *("System", "Objective", "Solver", "GB", "Estimated GB", "Seconds"),
        *("Aggregate", "Build", "Solve", "Save", "Import and load"),
        *("Stock s", "Times faster", "Released s", "Times faster"),
    )
    for name in options.systems:
        dataset, method = (
            system(options, name),
            {"storage_representation": method_in(name)},
        )
        over_stock, over_release = TARGETS.get(name, OTHER_TARGETS)
        fast = run(dataset, plugin(options.solver, **method))
        row(
            name,
            f"{fast.objective:.2f}",
            fast.record["solver"],
            f"{fast.peak_megabytes / 1000:.1f}",
            f"{estimated_gigabytes(dataset, fast.record):.1f}",
            f"{fast.seconds:.1f}",
            *phases(fast),
            *against(dataset, fast, not options.without_stock and over_stock, STOCK),
            *against(
                dataset,
                fast,
                options.released and over_release,
                plugin(**method),
                options.released,
            ),
        )
