"""Seal what this user's jobs have written, with a secret that is never published.

Jobs hand each other pickles, and loading a pickle can run any code. So a folder that
came from someone else is worked out again, and not taken up.
"""

import contextlib
import hmac
import os
import secrets
from functools import cache

from platformdirs import user_state_path

_SECRET_BYTES = 32


def sealed(text: str) -> str:
    """Return a digest that only this user can make, and that does not show the text."""
    return hmac.digest(_secret(), text.encode(), "sha256").hex()


@cache
def _secret() -> bytes:
    """Return the user's secret. Where it cannot be kept, it lasts for this process."""
    path, new = (
        user_state_path("zen_storage") / "secret",
        secrets.token_bytes(_SECRET_BYTES),
    )
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(
            path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)
        ) as file:
            file.write(new)
    with contextlib.suppress(OSError):
        if len(kept := path.read_bytes()) == _SECRET_BYTES:
            return kept
    return new
