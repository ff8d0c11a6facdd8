"""The blocks that the barrier's vectors are cut into, and those who work on them.

A block owns its columns and rows, and its part of every vector. The method never holds
a vector. It names one with a `Handle`, and has every block run a function on its part.
The blocks follow from the program alone, so the answer does not depend on who runs
them.

| Module | Job |
|---|---|
| `block`, `runs` | What every block has, and how its compiled loops find the bounds |
| `timeless` | The blocks of all that has no hour, such as an aggregated program |
| `years`, `stretch` | Cutting the hours into stretches, and the block of one stretch |
| `share` | The stretches that one process holds |
| `hourly` | Passes over all stretches, wherever they are |
| `workers` | Shares on the workers of a Dask cluster |
"""
