"""Values in JSON's own types."""

import math
from collections.abc import Mapping
from typing import Any


def for_json(value: Any) -> Any:
    """The value in JSON's own types, which have null for a number that is not finite.

    What has no such form becomes its `repr`.
    """
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [for_json(entry) for entry in value]
    if isinstance(value, Mapping):
        return {str(key): for_json(entry) for key, entry in value.items()}
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else repr(value)
