"""Run `zen-storage refine` at 96 steps, and set its design beside the lower bound."""

import json
import shutil

from common import arguments, command, header, row, system, watch, with_systems

if __name__ == "__main__":
    parser = with_systems(arguments(__doc__), ["demo", "paper:nodes=DE", "paper"])
    parser.epilog = "Further flags go to refine."
    options, flags = parser.parse_known_args()
    header(
        *(
            "System",
            "Gap before",
            "Gap after",
            "Rounds",
            "Objective",
            "Operated hourly",
        ),
        *("Above the bound", "Bound", "Seconds", "GB", "Times faster than released"),
    )
    for name in options.systems:
        dataset = system(options, name)
        out = options.work / f"refine_{dataset.name}"
        words = ["refine", dataset, "--steps=96", "--out", out]
        shutil.rmtree(out, ignore_errors=True)
        seconds, megabytes, _ = watch([command("zen-storage"), *words, *flags])
        found, faster = json.loads((out / "refinement.json").read_text()), "-"
        if options.released:
            words[-1] = out.with_name(f"{out.name}_released")
            slow, _, ended = watch(
                [command("zen-storage", options.released), *words], 4.2 * seconds
            )
            faster = f"{'' if ended else 'at least '}{slow / seconds:.1f}"
        excess = found["most_excess"]
        row(
            dataset.name,
            *(f"{gap:+.2%}" for gap in (found["rounds"][0]["gap"], found["gap"])),
            len(found["rounds"]),
            *(f"{found[key]:.1f}" for key in ("objective", "hourly_cost")),
            "-" if excess is None else f"{excess:.2%}",
            found["bound_source"],
            f"{seconds:.0f}",
            f"{megabytes / 1000:.1f}",
            faster,
        )
