"""Put names into a sentence."""

from collections.abc import Sequence


def listed(names: Sequence[str]) -> str:
    """Return the names as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def first_few(names: Sequence[str], most: int = 5) -> str:
    """Return the names as "a, b, c", and end a long list with "and 7 more"."""
    more = len(names) - most
    return ", ".join(names[:most]) + f" and {more} more" * (more > 0)
