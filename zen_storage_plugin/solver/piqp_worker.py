"""Run as a script: solve the programs that arrive on standard input.

PIQP cannot be interrupted, so it runs in a process that can be killed. This file
imports nothing of the plugin, to start quickly.
"""

import pickle
import signal
import sys
from collections.abc import Mapping
from typing import Any

import piqp

ANSWER_FOLLOWS = b"answer follows\n"


def apply_settings(settings: Any, values: Mapping[str, Any]) -> None:
    for key, value in values.items():
        if key == "kkt_solver":
            value = getattr(piqp.KKTSolver, value)
        setattr(settings, key, value)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(signal, "SIGPIPE"):
        # If the parent is killed, the next line of progress ends this process.
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    while True:
        try:
            arrays, settings = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        solver = piqp.SparseSolver()
        apply_settings(solver.settings, {**settings, "verbose": True})
        solver.setup(*arrays)
        del arrays
        status = solver.solve().name
        result = solver.result
        answer = (status, result.x, -result.y, result.z_l - result.z_u)
        with open(sys.stdout.fileno(), "wb", closefd=False) as output:
            output.write(b"\n" + ANSWER_FOLLOWS + pickle.dumps(answer))


if __name__ == "__main__":
    _serve()
