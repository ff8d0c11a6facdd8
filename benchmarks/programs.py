"""Keep the programs that ZEN-garden builds on disk, so that each is built once."""

import pickle
import tempfile
from pathlib import Path

import yaml
import zen_garden
from common import plugin

from zen_storage_plugin.host.program.handing_over import hand_over

ANY_UNITS = {"rounding_decimal_points_units": 18}


def program_of(options, dataset, method="reduced_rh"):
    """Return a dataset's program, and the limits that the barrier leaves out."""
    path = options.work / "programs" / f"{dataset.name}_{method}.pickle"
    if not path.exists():
        with tempfile.TemporaryDirectory() as scratch:
            config = Path(scratch) / "config.yaml"
            content = plugin(storage_representation=method)
            content["solver"] |= ANY_UNITS
            config.write_text(yaml.safe_dump(content))
            workflow = zen_garden.run(
                config, dataset, folder_output=scratch, no_solve=True, log_level="ERROR"
            )
        model = workflow.service_container.get("optimization_model")
        built = hand_over(model, workflow.state.pieces)
        redundant = workflow.state.representation.redundant_limits(built)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps((built.program, redundant)))
    return pickle.loads(path.read_bytes())
