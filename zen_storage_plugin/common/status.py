"""How a solve, a run or a job has ended."""

from enum import StrEnum


class Status(StrEnum):
    """Names an ending. Those of solves are linopy's termination conditions."""

    OPTIMAL = "optimal"
    SUBOPTIMAL = "suboptimal"
    """Feasible, and within the user's own tolerances, or found by `lookahead_steps`."""
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INFEASIBLE_OR_UNBOUNDED = "infeasible_or_unbounded"
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    TERMINATED_BY_LIMIT = "terminated_by_limit"
    UNKNOWN = "unknown"
    """Nothing has been proven."""
    NOT_SOLVED = "not solved"

    # A job ends with one of these, or as `INFEASIBLE`.
    OK = "ok"
    TIMEOUT = "timeout"
    FAILED = "failed"
    REFUSED = "refused"
    """Its input is wrong."""

    @classmethod
    def _missing_(cls, value: object) -> "Status":
        """Any other condition of another solver proves nothing."""
        return cls.UNKNOWN

    @property
    def is_solved(self) -> bool:
        """Whether a solve has an answer to save."""
        return self in (Status.OPTIMAL, Status.SUBOPTIMAL)

    @property
    def is_infeasible(self) -> bool:
        """Whether a solver has found the model infeasible, or perhaps unbounded."""
        return self in (Status.INFEASIBLE, Status.INFEASIBLE_OR_UNBOUNDED)
