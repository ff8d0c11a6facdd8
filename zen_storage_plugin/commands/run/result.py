"""What `run` returns."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Run:
    """A finished ZEN-garden run.

    Attributes:
        folder: The result folder, which `validate` and `zen_garden.Results` take.
        dataset: The dataset's folder.
        statuses: By scenario, `optimal` or `suboptimal`, or `not solved` if `no_solve`
            was set. A pathway with `lookahead_steps` is `suboptimal`, as it is not
            proven optimal. The base scenario's name is an empty text.
        is_aggregated: False if every scenario was solved for every hour.
    """

    folder: Path
    dataset: Path
    statuses: dict[str, str]
    is_aggregated: bool = True
