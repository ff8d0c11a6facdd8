"""Defaults that the command line shows without loading the solvers."""

DEFAULT_STEPS = (24, 48, 96, 192, 384)
PAPER_STEPS = (*DEFAULT_STEPS, 768, 1536, 3072, 6144, 8760)
DEFAULT_ROUNDS = 15
DEFAULT_TOLERANCE = 0.005
JOB_INDEX_VARIABLE = "SLURM_ARRAY_TASK_ID"
BOUNDS = ("auto", "hourly", "relaxed", "none")
