"""Let Ctrl-C end a run while xarray writes a file."""

import _thread
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_LOCKS = "xarray.backends.locks"
_MOMENT = 0.01  # seconds


@contextmanager
def interrupting_outside_locks() -> Iterator[None]:
    """Put Ctrl-C off for a moment if it comes while xarray takes or frees a lock.

    It nearly always does, since Python hears it as the write under that lock ends.
    The lock would stay taken, and closing the file would wait for it for ever.
    """
    usual = signal.getsignal(signal.SIGINT)
    if not callable(usual) or threading.current_thread() is not threading.main_thread():
        yield
        return

    def handle(number: int, frame: FrameType | None) -> None:
        if frame is not None and frame.f_globals.get("__name__") == _LOCKS:
            threading.Timer(_MOMENT, _thread.interrupt_main).start()
        else:
            usual(number, frame)

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
