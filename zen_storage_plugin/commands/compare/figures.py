"""The figures of Mannhardt, Kunz and Sansavini's benchmark, for one dataset."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import stdtrit

from ...pages.by_year import by_year
from ...pages.levels import in_use
from ...pages.style import (
    PLAIN_NUMBERS,
    Chart,
    logarithmic,
    look,
    method_legend,
    panels,
    steps_axis,
)
from ...representations import REPRESENTATIONS
from .levels import week_and_year
from .result import REFERENCE, Comparison, Profiles

_MOST_PANELS = 9
_NEGLIGIBLE_COST = 1e-4  # of the total
_NEGLIGIBLE_SIZE = 0.005  # of the reference's capacity


def split_reference(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    is_method = table.method.isin(list(REPRESENTATIONS))
    return table[is_method], table[~is_method]


def against_steps(
    axes: Axes, runs: pd.DataFrame, column: str, factor: float = 1
) -> None:
    """With one step count, the methods stand side by side instead."""
    side_by_side = runs.steps.nunique() == 1
    methods = [method for method in REPRESENTATIONS if method in set(runs.method)]
    for place, method in enumerate(methods):
        rows = runs[runs.method == method]
        means = rows[column].astype(float).groupby(rows.steps).mean()
        axes.plot(
            [place] if side_by_side else means.index,
            factor * means,
            **look(method),
        )
    if side_by_side:
        axes.set(xticks=[], xlim=(-1, runs.method.nunique()))
        axes.set_xlabel(f"Methods, at {runs.steps.iloc[0]} steps")
    else:
        steps_axis(axes, list(runs.steps))


def mean_interval(values: pd.Series) -> float:
    """Half the width of the mean's 95% confidence interval; 0 for one value."""
    return stdtrit(len(values) - 1, 0.975) * values.sem() if len(values) > 1 else 0.0


class StudyCharts(NamedTuple):
    """A dataset's figures, by where on the page they stand."""

    storage: list[Chart]
    main: list[Chart]
    more: list[Chart]


class StudyFigures:
    def __init__(self, comparison: Comparison, profiles: Profiles, prefix: str) -> None:
        self.comparison, self.profiles, self.prefix = comparison, profiles, prefix
        solved = self._of_dataset(comparison.results).query("status == 'ok'")
        self.runs, self.reference = split_reference(solved)
        self.methods = [m for m in REPRESENTATIONS if m in set(self.runs.method)]
        self.with_reference = self.methods + list(self.reference.method)
        self.year = f"Year {profiles.last_year}."

    def charts(self) -> StudyCharts:
        if self.runs.empty:
            return StudyCharts([], [], [])
        main, more = list(self._week_and_year()), list[Chart]()
        if len(self.runs.drop_duplicates(["method", "steps"])) > 1:
            if "hourly_cost" in self.runs and self.runs.hourly_cost.notna().any():
                main.append(self._hourly_cost())
            if len(self.reference):
                main.append(self._time_against_error())
                more += self._capacity_error("storage", "Storage capacity error")
                more += self._capacity_error("conversion", "Conversion capacity error")
                more += self._cost_error()
            more += self._cycles()
            if self.runs.storage_variables.any():
                more.append(self._sizes())
        more += self._prices()
        if self.runs.steps.nunique() > 1:
            more += self._levels()
        return StudyCharts(list(self._storage_by_year()), main, more)

    def _storage_by_year(self) -> Iterator[Chart]:
        """Yield each method's energy capacities at its most steps."""
        cycles = self._of_dataset(self.comparison.cycles)
        table = self._of_dataset(self.comparison.capacities)
        table = table[table.technology.isin(cycles.dropna(subset="cycles").technology)]
        table = table[(table.capacity_type == "energy") & (table.repeat == 1)]
        table = table[table.steps == table.groupby("method").steps.transform("max")]
        if table.empty:
            return
        table = table.assign(
            panel=table.technology,
            series=table.method,
            value=table.capacity,
            is_method=table.method != REFERENCE,
        ).sort_values(["panel", "is_method"], kind="stable")
        counts = sorted(set(table.steps[table.is_method]))
        caption = (
            f"Each method at {' or '.join(map(str, counts))} steps, summed over nodes."
        )
        if len(self.reference):
            caption += f" Black is {self.profiles.reference}."
        caption += " The numbers are in capacities.csv."
        figure = by_year(table, "Energy", look)
        yield Chart(f"{self.prefix}_storage_by_year", "", caption, figure)

    def _week_and_year(self) -> Iterator[Chart]:
        cycles = (
            self._last_year(self.comparison.cycles)
            if len(self.comparison.cycles)
            else None
        )
        if cycles is not None and in_use(cycles):
            figure, caption = week_and_year(self.profiles, cycles, self._energy_units())
            figure.suptitle(f"Designs for {self.profiles.name}", fontsize=9)
            title = "How each method sees the same week and the same year"
            yield Chart(
                f"{self.prefix}_week_and_year", title, f"{caption} {self.year}", figure
            )

    def _energy_units(self) -> dict[str, str]:
        """Return the energy unit of each storage that is built."""
        table = self._last_year(self.comparison.capacities)
        built = table[(table.capacity_type == "energy") & (table.capacity > 0)]
        if len(built):  # a trace of a capacity has no cycles
            cycles = self._last_year(self.comparison.cycles)
            built = built[
                built.technology.isin(cycles.technology[cycles.cycles.notna()])
            ]
        return dict(zip(built.technology, built.unit, strict=True))

    def _of_dataset(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table.dataset == self.profiles.name]

    def _last_year(self, table: pd.DataFrame) -> pd.DataFrame:
        rows = self._of_dataset(table)
        return rows[rows.year == self.profiles.last_year]

    def _chart(
        self, name: str, title: str, caption: str, figure: Figure, methods: list[str]
    ) -> Chart:
        heading = f"Designs for {self.profiles.name}"
        if len(self.reference) and (REFERENCE in methods or name.endswith("error")):
            heading += f". Reference: {self.profiles.reference}"
        figure.suptitle(heading, fontsize=9)
        method_legend(figure, methods, markers=name not in ("prices", "levels"))
        return Chart(f"{self.prefix}_{name}", title, caption, figure)

    def _time_against_error(self) -> Chart:
        figure, [axes] = panels(1, height=3)
        has_fit = False
        for method, rows in self.runs.groupby("method", sort=False):
            by_steps = rows.groupby("steps")
            error = 100 * by_steps.objective_error.mean()
            seconds = by_steps.solve_seconds.mean()
            interval = by_steps.solve_seconds.agg(mean_interval)
            style = look(str(method))
            style["linestyle"] = "none"
            # A logarithmic axis cannot show an interval that reaches 0.
            bars = [np.minimum(interval, 0.9 * seconds), interval]
            axes.errorbar(error, seconds, bars, **style)
            for steps in error.index:
                axes.annotate(
                    str(steps),
                    (error[steps], seconds[steps]),
                    xytext=(5, 3),
                    textcoords="offset points",
                    fontsize=7,
                )
            if len(error) > 2 and np.ptp(error) > 1e-3:
                has_fit = True
                span = np.array([error.min(), error.max()])
                fit = np.polyfit(error, np.log(seconds), 1)
                line = look(str(method), markers=False)
                axes.plot(span, np.exp(np.polyval(fit, span)), alpha=0.6, **line)
        timed = self.reference.dropna(subset="solve_seconds")
        axes.plot([0] * len(timed), timed.solve_seconds, **look("reference"))
        axes.axvline(0, color="black", linewidth=0.6)
        axes.set(xlabel="Objective error (%)", ylabel="Solve time (s)")
        logarithmic(axes)
        caption = "Numbers are step counts."
        caption += " Lines are exponential fits." * has_fit
        if self.runs.repeat.max() > 1:
            caption += " Bars are 95% intervals of the mean over the repeats."
        if self.runs.shared_machine.any():
            caption += " Some of these runs shared a machine, which slows them."
            axes.set_ylabel("Solve time (s), some on a shared machine")
        title = "Solve time against objective error"
        return self._chart("time_error", title, caption, figure, self.with_reference)

    def _cost_error(self) -> Iterator[Chart]:
        keys = ["kind", "name", "method", "steps", "repeat"]
        costs = self._of_dataset(self.comparison.costs)
        costs = costs.groupby(keys)[["present_cost", "cost_error"]].sum().reset_index()
        size = costs.cost_error.abs().groupby([costs.kind, costs.name]).max()
        shown = size[size >= _NEGLIGIBLE_COST].nlargest(_MOST_PANELS).index
        if shown.empty:
            return
        runs, _ = split_reference(costs)
        figure, grid = panels(len(shown))
        for axes, (kind, name) in zip(grid, shown, strict=True):
            rows = runs[(runs.kind == kind) & (runs.name == name)]
            against_steps(axes, rows, "cost_error", 100)
            axes.axhline(0, color="black", linewidth=0.6)
            axes.set(title=f"{name} ({kind})", ylabel="Error (% of total cost)")
        caption = (
            "Each item's discounted cost less the reference's, over the reference's "
            "total. Carriers include imports, exports and unserved demand. These are "
            "the largest errors, and costs.csv has all."
        )
        title = "Cost error by technology and carrier"
        yield self._chart("cost_error", title, caption, figure, self.methods)

    def _capacity_error(self, kind: str, title: str) -> Iterator[Chart]:
        table = self._last_year(self.comparison.capacities)
        runs, _ = split_reference(table[table.kind == kind])
        costs = self._of_dataset(self.comparison.costs).query("kind == 'technology'")
        errors = costs.cost_error.abs().groupby(costs.name).max()
        if kind == "storage":  # it is the subject, however little it costs
            errors = errors[list(self._energy_units())]
        else:
            errors = errors[errors >= _NEGLIGIBLE_COST]
        groups = [
            rows
            for _, rows in runs.groupby(["technology", "capacity_type"])
            if not (abs(rows.capacity_error) < _NEGLIGIBLE_SIZE).all()
            and rows.technology.iloc[0] in errors
        ]
        groups.sort(key=lambda rows: -errors[rows.technology.iloc[0]])
        if not (groups := groups[:_MOST_PANELS]):
            return
        figure, grid = panels(len(groups), 2 if kind == "storage" else 3)
        for axes, rows in zip(grid, groups, strict=True):
            first = rows.iloc[0]
            name = first.technology + f", {first.capacity_type}" * (kind == "storage")
            if rows.capacity_error.notna().any():
                against_steps(axes, rows, "capacity_error", 100)
                size = f"{first.reference_capacity:,.5g} {first.unit}"
                axes.set(title=f"{name} ({size})", ylabel="Capacity error (%)")
            else:
                against_steps(axes, rows, "capacity")
                axes.set(
                    title=f"{name} (none)", ylabel=f"Capacity error ({first.unit})"
                )
            axes.axhline(0, color="black", linewidth=0.6)
        caption = (
            f"Summed over nodes; in brackets the reference's capacity. {self.year} "
            "These are the errors that cost most, and capacities.csv has all."
        )
        yield self._chart(f"{kind}_error", title, caption, figure, self.methods)

    def _hourly_cost(self) -> Chart:
        figure, [planned, operated] = panels(2, height=3)
        for axes, column, title in (
            (planned, "objective", "As planned"),
            (operated, "hourly_cost", "Operated through every hour"),
        ):
            against_steps(axes, self.runs, column)
            for value in self.reference[column].dropna():
                axes.axhline(value, color="black", linewidth=0.8)
            axes.set(title=title, ylabel=f"Cost ({self.profiles.objective_unit})")
            axes.yaxis.set_major_formatter(PLAIN_NUMBERS)
        if self.runs.hourly_cost.max() > 5 * self.runs.hourly_cost.min() > 0:
            logarithmic(operated)
        caption = "Each design with its capacities fixed, unserved demand included."
        title = "Cost in the real year"
        return self._chart("hourly_cost", title, caption, figure, self.with_reference)

    def _cycles(self) -> Iterator[Chart]:
        runs, reference = split_reference(self._last_year(self.comparison.cycles))
        groups = [runs[runs.technology == name] for name in in_use(runs)]
        if not groups:
            return
        figure, grid = panels(len(groups), 2)
        for axes, rows in zip(grid, groups, strict=True):
            name = rows.technology.iloc[0]
            against_steps(axes, rows, "cycles")
            for value in reference.cycles[reference.technology == name].dropna():
                axes.axhline(value, color="black", linewidth=0.8)
            axes.set(title=name, ylabel="Full cycles (per year)")
            axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
        caption = (
            "Energy delivered over energy capacity; hidden where that capacity is "
            f"below 0.01% of the reference's. {self.year}"
        )
        yield self._chart(
            "cycles", "Storage cycles", caption, figure, self.with_reference
        )

    def _sizes(self) -> Chart:
        figure, grid = panels(3, height=2.8)
        for axes, kind in zip(grid, ("variables", "constraints", "steps"), strict=True):
            against_steps(axes, self.runs, f"storage_{kind}")
            axes.set_ylabel(f"Storage {kind} (count)")
            if self.runs[f"storage_{kind}"].min() > 0:
                logarithmic(axes)
        caption = (
            "Per storage, node and year. superposition and minmax save a level for "
            "every hour, but have no variable for it."
        )
        return self._chart(
            "sizes", "Size of each formulation", caption, figure, self.methods
        )

    def _profile_panels(
        self, tables: dict[tuple[str, int], pd.DataFrame], names: list[str]
    ) -> tuple[Figure, list[tuple[Axes, str, list[tuple[str, pd.Series]]]]]:
        """A row for each name; columns for the least, middle and most steps."""
        counts = sorted(set(self.runs.steps))
        counts = sorted({counts[0], counts[len(counts) // 2], counts[-1]})
        figure, grid = panels(len(names) * len(counts), len(counts))
        cells = []
        for axes, (name, count) in zip(
            grid, [(name, count) for name in names for count in counts], strict=True
        ):
            axes.set_title(f"{name}, {count} steps")
            lines = [
                (method, table[name])
                for (method, steps), table in tables.items()
                if name in table and (steps == count or method not in REPRESENTATIONS)
            ]
            cells.append((axes, name, lines))
        return figure, cells

    def _prices(self) -> Iterator[Chart]:
        units = self.profiles.price_units
        if not units:
            return
        figure, cells = self._profile_panels(self.profiles.prices, list(units))
        for axes, carrier, lines in cells:
            for method, price in lines:
                ordered = np.sort(price.to_numpy())[::-1]
                axes.plot(
                    ordered, drawstyle="steps-post", **look(method, markers=False)
                )
            typical = max([price.abs().mean() for _, price in lines], default=0)
            if typical > 0:
                linear_below = 10 ** np.floor(np.log10(typical))
                axes.set_yscale("symlog", linthresh=linear_below)
                axes.yaxis.set_major_formatter(PLAIN_NUMBERS)
                lowest = min(price.min() for _, price in lines)
                axes.set_ylim(bottom=min(0, lowest) - 0.1 * linear_below)
            axes.set(xlabel="Duration (hours)", ylabel=f"Price ({units[carrier]})")
        caption = (
            "Duals of the energy balance, nodes weighted by annual demand. The axis is "
            f"linear near 0 and logarithmic above. {self.year}"
        )
        drawn = {method for *_, lines in cells for method, _ in lines}
        if REFERENCE in set(self.with_reference) - drawn:
            caption += (
                " The reference is left out, because it has no saved prices. Run it "
                "with save_duals and save_parameters: true."
            )
        methods = [method for method in self.with_reference if method in drawn]
        yield self._chart("prices", "Price duration curves", caption, figure, methods)

    def _levels(self) -> Iterator[Chart]:
        if not (units := self._energy_units()):
            return
        figure, cells = self._profile_panels(self.profiles.levels, list(units))
        hours = max(len(table) for table in self.profiles.levels.values())
        span = 24 if hours > 1000 else 1
        for axes, storage, lines in cells:
            for method, level in lines:
                means = level.groupby(level.index // span).mean()
                style = look(method, markers=False)
                axes.plot(means.index * span / 24, means, linewidth=0.8, **style)
            axes.set(xlabel="Time of year (days)", ylabel=f"Level ({units[storage]})")
        caption = f"Summed over nodes{', daily means' * (span > 1)}. {self.year}"
        title = "Storage levels through the year"
        yield self._chart("levels", title, caption, figure, self.with_reference)


def weighted_capacity_error(
    comparison: Comparison, profiles: list[Profiles]
) -> Iterator[Chart]:
    """One panel for each dataset that has a reference."""
    tables = []
    for profile in profiles if len(comparison.capacities) else ():
        runs, _ = split_reference(comparison.capacities)
        runs = runs[(runs.dataset == profile.name) & (runs.year == profile.last_year)]
        runs = runs[(runs.kind == "conversion") & runs.capacity_error.notna()]
        if len(runs.drop_duplicates(["method", "steps"])) > 1:
            runs = runs[runs.unit == runs.unit.mode()[0]]
            runs = runs.assign(off=abs(runs.capacity - runs.reference_capacity))
            sums = runs.groupby(["method", "steps"])[
                ["off", "reference_capacity"]
            ].sum()
            error = (sums.off / sums.reference_capacity).rename("error").reset_index()
            tables.append((profile, error))
    if not tables:
        return
    figure, grid = panels(len(tables), 2, height=3)
    for axes, (profile, error) in zip(grid, tables, strict=True):
        against_steps(axes, error, "error", 100)
        title = f"{profile.name}\nReference: {profile.reference}"
        axes.set(title=title, ylabel="Mean absolute capacity error (%)")
        axes.set_ylim(bottom=0)
    present = {method for _, error in tables for method in error.method}
    method_legend(figure, [method for method in REPRESENTATIONS if method in present])
    yield Chart(
        "weighted_capacity_error",
        "Capacity-weighted mean absolute capacity error",
        "Conversion technologies in the last year, weighted by the reference's "
        "capacity. Where units differ, only those in the most common unit count.",
        figure,
    )
