"""What to cluster and how, checked before any series is read."""

from dataclasses import dataclass

from ..common.errors import InputError, require_choice

MAX_HOURS = 40 * 8784
# The most hours (or periods) that each algorithm takes. kmedoids is an integer program
# with a variable for every pair; medoids and maxoids need all distances in memory.
CLUSTER_LIMITS = {
    "hierarchical": MAX_HOURS,
    "contiguous": MAX_HOURS,
    "averaging": MAX_HOURS,
    "kmeans": MAX_HOURS,
    "kmaxoids": 8784,
    "kmedoids": 732,
}
REPRESENTATION_LIMITS = {
    "mean": MAX_HOURS,
    "distribution": MAX_HOURS,
    "distribution_minmax": MAX_HOURS,
    "minmax_mean": MAX_HOURS,
    "medoid": 2 * 8784,
    "maxoid": 2 * 8784,
}
KEEP_ORDER = ("contiguous", "averaging")


@dataclass(frozen=True)
class Plan:
    """How one year of `hours` becomes `steps` representative hours."""

    hours: int
    steps: int
    period_hours: int = 1
    cluster_method: str = "hierarchical"
    representation_method: str = "mean"
    rescale: bool = False
    keep_extremes: bool = False
    max_storage_steps: int | None = None
    medoid_solver: str = "highs"
    segments: int | None = None
    """The steps of a representative period, if they are fewer than its hours."""

    @property
    def reduces(self) -> bool:
        return self.steps < self.hours

    @property
    def clusters(self) -> int:
        """The number of representative periods."""
        return min(self.steps // self.steps_per_period, self.periods)

    @property
    def steps_per_period(self) -> int:
        return self.segments or self.period_hours

    @property
    def periods(self) -> int:
        return -(-self.hours // self.period_hours)

    def check_representation(self) -> None:
        self._check_limit(
            "representationMethod", self.representation_method, REPRESENTATION_LIMITS
        )

    def check_clustering(self) -> None:
        self._check_limit("clusterMethod", self.cluster_method, CLUSTER_LIMITS)
        self._check_segments()
        self._check_storage_steps()
        if not self.reduces:
            return
        if self.steps % self.steps_per_period:
            below = max(self.steps // self.steps_per_period, 1) * self.steps_per_period
            unit, setting = ("hours", "hoursPerPeriod")
            if self.segments:
                unit, setting = ("segments", "segments_per_period")
            raise InputError(
                f"aggregated_time_steps_per_year: {self.steps} is no multiple of the "
                f"period of {self.steps_per_period} {unit}. Use {below} or "
                f"{below + self.steps_per_period}, or change {setting}."
            )
        fewest = 3 if self.cluster_method in KEEP_ORDER else 2
        if self.keep_extremes and self.clusters < fewest:
            raise InputError(
                f"extremePeriodMethod: {self.steps} steps leave no room for an extreme "
                f"period of {self.period_hours} h. Set aggregated_time_steps_per_year "
                f"to {fewest * self.steps_per_period} or more, or the method to None."
            )
        if self.keep_extremes and self.cluster_method == "averaging":
            raise InputError(
                "extremePeriodMethod contradicts clusterMethod: 'averaging', whose "
                "steps are all equally long. Use clusterMethod: contiguous."
            )

    def _check_limit(self, setting: str, value: str, limits: dict[str, int]) -> None:
        require_choice(setting, value, limits)
        if self.reduces and self.periods > limits[value]:
            able = [name for name, limit in limits.items() if limit >= self.periods]
            way_out = (
                f"Use {setting}: {able[0]}, or a longer hoursPerPeriod."
                if able
                else "Split the series into optimized_years, or raise hoursPerPeriod."
            )
            unit = "hours" if self.period_hours == 1 else "periods"
            raise InputError(
                f"{setting}: {value!r} takes at most {limits[value]} {unit}, and "
                f"unaggregated_time_steps_per_year gives {self.periods}. {way_out}"
            )

    def _check_segments(self) -> None:
        if self.segments is None:
            return
        setting = f"segments_per_period: {self.segments}"
        if self.segments > self.period_hours:
            raise InputError(
                f"{setting} is more than the period's {self.period_hours} hours. Lower "
                "it, or raise hoursPerPeriod."
            )
        if not self.reduces:
            raise InputError(
                f"{setting} has no meaning in a model of every hour. Remove it, or set "
                "conduct_time_series_aggregation: true with fewer steps than hours."
            )
        if self.max_storage_steps:
            raise InputError(
                f"{setting} contradicts max_storage_steps: {self.max_storage_steps}, "
                "which merges single hours. Remove one of them."
            )

    def _check_storage_steps(self) -> None:
        if self.max_storage_steps is None:
            return
        setting = f"max_storage_steps: {self.max_storage_steps}"
        if self.max_storage_steps < self.steps:
            raise InputError(
                f"{setting} is below the model's {self.steps} time steps, each of "
                "which needs a storage step. Raise it, or aggregate to fewer steps "
                "with conduct_time_series_aggregation and "
                "aggregated_time_steps_per_year."
            )
        if self.period_hours > 1:
            raise InputError(
                f"{setting} merges single hours and contradicts hoursPerPeriod: "
                f"{self.period_hours}. Remove one of them."
            )
        if self.cluster_method not in ("hierarchical", *KEEP_ORDER):
            raise InputError(
                f"{setting} needs a clustering that weighs segments by length, which "
                f"clusterMethod: {self.cluster_method!r} does not. Use hierarchical."
            )
