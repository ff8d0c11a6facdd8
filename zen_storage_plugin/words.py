"""Put names into a sentence."""

from collections.abc import Sequence


def listed(names: Sequence[str]) -> str:
    """Return the names as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
