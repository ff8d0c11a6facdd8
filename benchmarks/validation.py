"""Time and memory of `zen-storage validate`, beside the run that made the design."""

import json
import shutil

from common import (
    arguments,
    command,
    header,
    longer,
    plugin,
    row,
    run,
    system,
    watch,
    with_systems,
)

SYSTEMS = [f"paper:steps={steps}" for steps in (24, 96, 384)]
SYSTEMS += ["pathway:nodes=CH,DE:years=5"]


def validated(dataset, folder, release=None):
    out = folder / ("released" if release else "check")
    shutil.rmtree(out, ignore_errors=True)
    words = [folder / "outputs" / dataset.name, "--dataset", dataset, "--out", out]
    seconds, megabytes, _ = watch([command("zen-storage", release), "validate", *words])
    return json.loads((out / "validation.json").read_text()), seconds, megabytes / 1000


if __name__ == "__main__":
    parser = with_systems(arguments(__doc__), SYSTEMS)
    parser.add_argument(
        "--times", type=int, nargs="+", default=[1], help="years on end"
    )
    options = parser.parse_args()
    header(
        *("System", "Objective", "Operated hourly", "Gap", "Unserved", "Seconds", "GB"),
        *("Times the run", "Released: hourly cost, times slower, times the memory"),
    )
    for name, times in ((n, t) for n in options.systems for t in options.times):
        dataset = system(options, name)
        dataset = longer(dataset, times) if times > 1 else dataset
        folder = options.work.resolve() / f"validate_{dataset.name}"
        design = run(dataset, plugin(), keep=folder)
        found, seconds, gigabytes = validated(dataset, folder)
        against = "-"
        if options.released:
            other, *spent = validated(dataset, folder, options.released)
            against = f"{other['hourly_cost']:.1f}, {spent[0] / seconds:.1f}, "
            against += f"{spent[1] / gigabytes:.1f}"
        row(
            dataset.name,
            *(f"{found[key]:.1f}" for key in ("objective", "hourly_cost")),
            f"{found['gap']:+.1%}",
            ", ".join(f"{v:.0f} {k}" for k, v in found["unserved_energy"].items() if v),
            f"{seconds:.0f}",
            f"{gigabytes:.1f}",
            f"{seconds / design.seconds:.1f}",
            against,
        )
