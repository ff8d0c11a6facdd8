"""Time `compare` of five methods at 24 and 48 steps, and that of --released."""

import tempfile

from common import arguments, command, header, row, system, watch, with_systems


def seconds_of(dataset, flags, release=None):
    with tempfile.TemporaryDirectory() as out:
        words = ["compare", dataset, "--steps=24,48", "--out", out, *flags]
        return watch([command("zen-storage", release), *words])[0]


if __name__ == "__main__":
    parser = with_systems(arguments(__doc__), ["paper:nodes=DE,DK,NL"])
    parser.epilog = "Further flags go to compare."
    options, flags = parser.parse_known_args()
    header("System", "Seconds", "Released s", "Times faster")
    for name in options.systems:
        dataset = system(options, name)
        fast, against = seconds_of(dataset, flags), ("-", "-")
        if options.released:
            slow = seconds_of(dataset, flags, options.released)
            against = f"{slow:.0f}", f"{slow / fast:.2f}"
        row(name, f"{fast:.0f}", *against)
