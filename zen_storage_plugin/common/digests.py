"""Recognise values that this process has already worked on."""

import hashlib
import io
import pickle


def digest_of(value: object) -> bytes:
    """Return a digest that only equal values share. Nothing is ever unpickled."""
    pickler = pickle.Pickler(buffer := io.BytesIO())
    pickler.fast = True  # or else it would matter which equal parts are one object
    pickler.dump(value)
    return hashlib.blake2b(buffer.getbuffer()).digest()
