"""Run many methods on many problems, log what they do, and draw it.

>>> from cqnam import workbench
>>> with workbench.log_to("run.jsonl"):
...     result = workbench.solve("extended-powell", "bfgs")
>>> events = workbench.read_log("run.jsonl")
>>> events[0]["event"], events[1]["event"], events[-1]["event"]
('task', 'iteration', 'result')

Campaigns and pictures need the extra: `pip install ".[workbench]"` in a clone.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cqnam.workbench._campaigns.campaign import run_campaign
    from cqnam.workbench._logs.reader import read_log
    from cqnam.workbench._logs.writer import log_to, timed
    from cqnam.workbench._results import Results
    from cqnam.workbench._single_solve.solve import solve
del TYPE_CHECKING

__all__ = ["Results", "log_to", "read_log", "run_campaign", "solve", "timed"]

# A pickled `Results` names `_results`, `_store`, `_judging` and `_run`, so those paths must stay.
# Each name is imported on its first use, so that `cqnam log` and a campaign's processes start fast.
_HOMES = {
    "Results": "_results",
    "log_to": "_logs.writer",
    "read_log": "_logs.reader",
    "run_campaign": "_campaigns.campaign",
    "solve": "_single_solve.solve",
    "timed": "_logs.writer",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
