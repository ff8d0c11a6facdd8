"""Send each of the user's `solver_options` to the solver that knows it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import highspy
import piqp

from ..errors import InputError
from .piqp_worker import apply_settings

OWN_SOLVERS = ("piqp", "highs")


@dataclass(frozen=True)
class SolverOptions:
    name: str = "piqp"
    piqp: dict[str, Any] = field(default_factory=dict)
    highs: dict[str, Any] = field(default_factory=dict)
    """With PIQP, these serve its presolve and the fallback."""

    @classmethod
    def parse(cls, name: str, given: Mapping[str, Any]) -> Self:
        options = cls(name)
        settings = piqp.SparseSolver().settings
        piqp_keys = [key for key in dir(settings) if not key.startswith("_")]
        highs = highspy.Highs()
        for key, value in given.items():
            highs.setOptionValue("output_flag", False)
            if value is None:
                continue
            known, kind = highs.getOptionType(key)
            if name == "piqp" and key in piqp_keys:
                try:
                    options.piqp[key] = _as_number(value)
                    apply_settings(settings, {key: options.piqp[key]})
                except (TypeError, AttributeError):
                    raise _bad_value(key, value, getattr(settings, key)) from None
            elif known == highspy.HighsStatus.kOk:
                numeric = kind.name in ("kDouble", "kInt")
                options.highs[key] = _as_number(value) if numeric else value
                if not _accepts(highs, key, options.highs[key]):
                    raise _bad_value(key, value, highs.getOptionValue(key)[1])
            else:
                valid = (
                    "a HiGHS option, such as time_limit, threads, solver or presolve"
                )
                if name == "piqp":
                    valid += f", or a PIQP setting: {', '.join(piqp_keys)}"
                raise InputError(
                    f"solver_options: {name} does not know {key!r}. Remove it, or use "
                    f"{valid}."
                )
        return options


def _as_number(value: Any) -> Any:
    """YAML reads 1e-8 as text, because it has no decimal point."""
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
