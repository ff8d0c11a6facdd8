"""Share what takes long to start and has no bearing on any result."""

import gc
import os
import signal
import sys
from functools import partialmethod

import pint
import pytest

from zen_storage_plugin.jobs.local import LocalPool

# Stock ZEN-garden builds its models a good deal faster so.
gc.set_threshold(200_000)
# A shell's background job ignores Ctrl-C, which some tests press.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def quick_builds(tmp_path_factory):
    """Parse Pint's own units once, and spare the libraries each garbage collection."""
    gc.freeze()
    folder, start = tmp_path_factory.mktemp("pint"), pint.UnitRegistry.__init__
    with pytest.MonkeyPatch.context() as patch:
        cached = partialmethod(start, cache_folder=folder)
        patch.setattr(pint.UnitRegistry, "__init__", cached)
        yield


@pytest.fixture(scope="session", autouse=True)
def shared_workers():
    """Keep a command's idle workers for the next, which spares it their imports.

    Each job is still a process of its own. A command in another folder or with other
    variables gets new workers.
    """
    spare, usual_run, end = LocalPool(), LocalPool.run, LocalPool.close
    surroundings = {}

    def present():
        return os.environ | {"PYTEST_CURRENT_TEST": "", "PWD": os.getcwd()}

    def run(pool, *given):
        if not pool._workers and present() == surroundings:
            pool._workers, spare._workers = spare._workers, []
        return usual_run(pool, *given)

    def give_back(pool):
        if pool._workers and sys.exception() is None:
            end(spare)
            spare._workers, pool._workers = pool._workers, []
            surroundings.clear()
            surroundings.update(present())
        end(pool)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(LocalPool, "run", run)
        patch.setattr(LocalPool, "close", give_back)
        yield
    end(spare)
