"""Relative differences whose sign is right for any base."""


def excess_over(value: float, base: float) -> float | None:
    """Positive where `value` is above `base`, also for a profit. None over 0."""
    return (value - base) / abs(base) if base else None
