"""Choose between the two factorisations by their predicted work and memory."""

import logging

import numpy as np

from ...machine import available_gigabytes
from .chains.cutting import Cuts
from .chains.factor import ChainFactor, border_entries
from .form import Form
from .ldl.factor import Factor
from .ldl.ordering import elimination_order

logger = logging.getLogger(__name__)

_SHARE_OF_MEMORY = 0.4  # the rest is for the matrix and the barrier's vectors


def choose_factorisation(form: Form, leading: np.ndarray) -> Factor | ChainFactor:
    """Return the cheaper factorisation. Nodes in `leading` are eliminated first."""
    if form.hours is not None and (chains := _chains_if_better(form, leading)):
        logger.info("The barrier factorises the hours as chains.")
        return chains
    return Factor(form.coupling, elimination_order(form.coupling, leading), form.team)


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
