"""The options `examine` and `accuracy`, which the methods and the fits share."""

from cqnam._checks import number

check_accuracy = number(0, 1, strict=True)


def examination(examine: bool | None, by_default: bool) -> tuple[bool, bool, bool]:
    """A goal's `examines`, `insists` and `forgoes_probes`."""
    return (by_default, False, False) if examine is None else (examine, examine, not examine)
