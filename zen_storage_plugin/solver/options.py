"""Send each of the user's `solver_options` to the solver that knows it."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import highspy

from ..common.errors import InputError
from ..common.machine import available_cores
from ..common.stored_series import Keep, in_memory
from .check import AIM, TOLERANCE

CHECKED_SOLVERS = ("barrier", "highs")

_BARRIER_DEFAULTS = {"max_iter": 500, "verbose": False}


@dataclass(frozen=True)
class SolverOptions:
    """The chosen solver, and the user's options sorted by who takes them."""

    name: str = "barrier"
    barrier: dict[str, Any] = field(default_factory=_BARRIER_DEFAULTS.copy)
    highs: dict[str, Any] = field(default_factory=dict)
    """With the barrier, these serve its fallback. `presolve: off` holds for both."""
    foreign: dict[str, Any] = field(default_factory=dict)
    """For a solver that is not one of `CHECKED_SOLVERS`."""
    scheduler: str | None = None
    """The address of the Dask cluster that the barrier spreads the hours over."""
    checkpoints: Path | None = None
    """The folder in which the barrier saves its state."""
    keep: Keep = in_memory
    """Where the series of an hourly answer are kept."""
    needs_proof: bool = True
    """False where an answer that is feasible and has converged will do."""
    has_optimum: bool = False
    """True if that is known, so that a proof of the contrary is only rounding."""
    aim: float = AIM
    """The barrier's accuracy. A rougher answer is a guide only, and is not checked."""
    stops_early: bool = True
    """False for a part of a program: the parts' costs may cancel, and errors add up."""
    deadline: float | None = None
    """When `time_limit` ends, on the monotonic clock. `begun` sets it."""

    @property
    def threads(self) -> int:
        """The threads that the user allows, or else the available cores."""
        return self.highs.get("threads") or available_cores()

    @property
    def is_rough(self) -> bool:
        """Whether the answer is a guide only, and so is not checked."""
        return self.aim > AIM

    @property
    def presolves(self) -> bool:
        """Whether the user has left presolve on."""
        return self.highs.get("presolve") != "off"

    @property
    def for_highs(self) -> dict[str, Any]:
        """HiGHS's options, with the time that is left."""
        left = math.inf if self.deadline is None else self.deadline - time.monotonic()
        return self.highs | {"time_limit": max(left, 0)}

    def loosened(self, is_integer: bool) -> list[str]:
        """Return the options that allow HiGHS errors which the check does not."""
        highs = highspy.Highs()
        return [
            key
            for key, value in self.highs.items()
            if key.endswith("_tolerance")
            and (is_integer or not key.startswith("mip_"))
            and value >= TOLERANCE
            and value > highs.getOptionValue(key)[1]
        ]

    def begun(self) -> Self:
        """Return the options for a solve that begins now, and for all its parts."""
        if self.deadline is not None:
            return self
        limit = self.highs.get("time_limit", math.inf)
        return replace(self, deadline=time.monotonic() + limit)

    @classmethod
    def parse(cls, name: str, given: Mapping[str, Any]) -> Self:
        """Sort and check the user's `solver_options`, or raise `InputError`."""
        if name not in CHECKED_SOLVERS:
            # As in stock ZEN-garden, only Gurobi is given options.
            given = given if name == "gurobi" else {}
            return cls(name, foreign={k: v for k, v in given.items() if v is not None})
        is_barrier, options = name == "barrier", cls(name)
        highs = highspy.Highs()
        for key, value in given.items():
            highs.setOptionValue("output_flag", False)
            if value is None:
                continue
            known, kind = highs.getOptionType(key)
            if is_barrier and key == "scheduler":
                if not (isinstance(value, str) and value.strip()):
                    raise InputError(
                        f"solver_options: scheduler: {value!r} is not valid. Give the "
                        "address that `dask scheduler` prints, such as tls://HOST:8786."
                    )
                options = replace(options, scheduler=value.strip())
            elif is_barrier and key in _BARRIER_DEFAULTS:
                options.barrier[key] = number = _as_number(value)
                if not isinstance(number, int) or number < 0:
                    raise _bad_value(key, value, _BARRIER_DEFAULTS[key])
            elif known == highspy.HighsStatus.kOk:
                numeric = kind.name in ("kDouble", "kInt")
                options.highs[key] = _as_number(value) if numeric else value
                if not _accepts(highs, key, options.highs[key]):
                    raise _bad_value(key, value, highs.getOptionValue(key)[1])
            else:
                raise InputError(
                    f"solver_options: {name} does not know {key!r}. Remove it, or use "
                    + "max_iter, verbose, scheduler or " * is_barrier
                    + "a HiGHS option, such as time_limit, threads or presolve."
                )
        return options


def _as_number(value: Any) -> Any:
    """Return text as a number if it is one. YAML reads 1e-8 as text."""
    if not isinstance(value, str):
        return value
    try:
        return int(value) if value.isdigit() else float(value)
    except ValueError:
        return value


def _accepts(highs: highspy.Highs, key: str, value: Any) -> bool:
    try:
        return bool(highs.setOptionValue(key, value) == highspy.HighsStatus.kOk)
    except TypeError:
        return False


def _bad_value(key: str, value: object, default: object) -> InputError:
    return InputError(
        f"solver_options: {key}: {value!r} is not valid. Give a value of the same kind "
        f"as its default, {default!r} (in YAML, quote 'on' and 'off')."
    )
