"""The names of the files that a run saves."""

RECORD_FILE = "zen_storage.json"
SEQUENCE_FILE = "sequence.csv"
VARIABLES_FILE = "variables.nc"
