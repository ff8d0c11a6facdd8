"""Check what a user has given as `--shedding-price`."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path

from ..common.errors import InputError, as_listed, require_choice
from ..host.run.shedding import OTHERS, SheddingPrices

SheddingPrice = float | Mapping[str, float] | None


def checked_prices(given: SheddingPrice, datasets: Sequence[Path]) -> SheddingPrices:
    """Return the prices by carrier, or raise `InputError`."""
    if given is None:
        return {}
    folders = [each for path in datasets for each in path.glob("set_carriers/*/")]
    carriers, prices = sorted({folder.name for folder in folders}), SheddingPrices()
    by_name = given if isinstance(given, Mapping) else {OTHERS: given}
    for typed, price in by_name.items():
        name = typed if typed in carriers else as_listed(typed, carriers)
        if name != OTHERS:
            require_choice("--shedding-price", name, carriers)
        if not (isinstance(price, Real) and 0 < float(price) < math.inf):
            raise InputError(
                f"--shedding-price: {price!r} is not valid. Give a price above 0."
            )
        prices[name] = float(price)
    return prices
