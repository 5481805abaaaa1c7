"""The values of options and arguments as text, for labels and for a run's identity."""

import json
from typing import Any

import numpy as np

from cqnam._checks import shown


def spelt(value: Any) -> str:
    """A value, as a label shows it."""
    return value if isinstance(value, str) and value.isprintable() else canonical(value)


def canonical(value: Any) -> str:
    """JSON that is the same in every process, since it tells whether a run has been made."""

    def as_plain(entry: Any) -> Any:
        if isinstance(entry, np.ndarray | np.generic):
            return entry.tolist()
        raise TypeError(
            f"a campaign stores numbers, strings, lists and tables, but not {shown(entry)}. "
            "Pass that from a function of your own."
        )

    return json.dumps(value, sort_keys=True, default=as_plain)
