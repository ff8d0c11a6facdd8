"""Choose between the two factorisations by their predicted work and memory."""

import logging

import numpy as np

from ....common.machine import available_gigabytes, gigabytes_in_use
from ....common.memory import BARRIER_VECTORS, SHARE_FOR_FACTORS, require_memory
from ..form import BarrierForm
from .chains.cutting import Cuts
from .chains.factor import ChainFactor, border_entries
from .ldl.factor import Factor
from .ldl.ordering import elimination_order

logger = logging.getLogger(__name__)


def choose_factorisation(
    form: BarrierForm, leading: np.ndarray
) -> Factor | ChainFactor:
    """Return the cheaper factorisation. Nodes in `leading` are eliminated first."""
    if form.hours is not None and (chains := _chains_if_better(form, leading)):
        logger.info("The barrier factorises the hours as chains.")
        return chains
    factor = Factor(form.coupling, elimination_order(form.coupling, leading), form.team)
    _require_room(form, factor)
    return factor


def _require_room(form: BarrierForm, factor: Factor) -> None:
    """Refuse a factor that cannot fit. No estimate from a model's size can know it."""
    vectors = BARRIER_VECTORS * (len(form.goal) + len(form.bounds.node))
    to_come = np.dtype(float).itemsize * (factor.stored_numbers + vectors)
    require_memory(
        gigabytes_in_use() + to_come / 1e9,
        f"The barrier, with a factorisation of {factor.entries:,} entries,",
        "Use fewer steps, years or nodes."
        if form.hours is None
        else "Use fewer years or nodes.",
    )


def _chains_if_better(form: BarrierForm, leading: np.ndarray) -> ChainFactor | None:
    assert form.hours is not None
    room = SHARE_FOR_FACTORS * available_gigabytes() * 1e9 / np.dtype(float).itemsize
    cuts = Cuts(form.coupling, form.hours)
    if border_entries(cuts) > room:
        return None
    chains = ChainFactor(form.coupling, cuts, leading, form.team)
    if max(chains.entries, chains.general_entries) > room:
        return chains if chains.entries < chains.general_entries else None
    return chains if chains.operations < chains.general_operations else None
