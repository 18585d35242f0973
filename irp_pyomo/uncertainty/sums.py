"""Add quantities as they were typed."""

from decimal import Decimal


def decimal_sum(*amounts: float) -> float:
    """So that 3.3 less three times 1.1 leaves nothing, day after day."""
    return float(sum(Decimal(repr(float(amount))) for amount in amounts))
