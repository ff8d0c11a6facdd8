"""The names of the files and dimensions that a run saves."""

RECORD_FILE = "zen_storage.json"
SEQUENCE_FILE = "sequence.csv"
VARIABLES_FILE = "variables.nc"
PARAMETERS_FILE = "parameters.nc"
DUALS_FILE = "duals.nc"

STEP = "set_time_steps_operation"
STORAGE_STEP = "set_time_steps_storage"
YEAR = "set_years"
STORAGE = "set_storage_technologies"
NODE = "set_nodes"
CARRIER = "set_carriers"
