"""Choose between the two factorisations by their predicted work and memory."""

import logging

import numpy as np

from ...machine import available_gigabytes, gigabytes_in_use, require_memory
from .chains.cutting import Cuts
from .chains.factor import ChainFactor, border_entries
from .form import Form
from .ldl.factor import Factor
from .ldl.ordering import elimination_order

logger = logging.getLogger(__name__)

_SHARE_OF_MEMORY = 0.4  # the rest is for the matrix and the barrier's vectors
_VECTORS = 12  # that an iteration holds, for each node and each bound


def choose_factorisation(form: Form, leading: np.ndarray) -> Factor | ChainFactor:
    """Return the cheaper factorisation. Nodes in `leading` are eliminated first."""
    if form.hours is not None and (chains := _chains_if_better(form, leading)):
        logger.info("The barrier factorises the hours as chains.")
        return chains
    factor = Factor(form.coupling, elimination_order(form.coupling, leading), form.team)
    _require_room(form, factor)
    return factor


def _require_room(form: Form, factor: Factor) -> None:
    """Refuse a factor that cannot fit. No estimate from a model's size can know it."""
    vectors = _VECTORS * (len(form.goal) + len(form.bounds.node))
    to_come = np.dtype(float).itemsize * (factor.stored_numbers + vectors)
    require_memory(
        gigabytes_in_use() + to_come / 1e9,
        f"The barrier, with a factorisation of {factor.entries:,} entries,",
        "Use fewer steps, years or nodes."
        if form.hours is None
        else "Use fewer years or nodes.",
    )


def _chains_if_better(form: Form, leading: np.ndarray) -> ChainFactor | None:
    assert form.hours is not None
    room = _SHARE_OF_MEMORY * available_gigabytes() * 1e9 / np.dtype(float).itemsize
    cuts = Cuts(form.coupling, form.hours)
    if border_entries(cuts) > room:
        return None
    chains = ChainFactor(form.coupling, cuts, leading, form.team)
    if max(chains.entries, chains.general_entries) > room:
        return chains if chains.entries < chains.general_entries else None
    return chains if chains.operations < chains.general_operations else None
