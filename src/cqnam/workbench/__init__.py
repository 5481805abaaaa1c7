"""Run many methods on many problems, log what they do, and draw it.

>>> from cqnam import workbench
>>> with workbench.log_to("run.jsonl"):
...     result = workbench.solve("extended-powell", "bfgs")
>>> events = workbench.read_log("run.jsonl")
>>> events[0]["event"], events[1]["event"], events[-1]["event"]
('task', 'iteration', 'result')

Campaigns and pictures need the extra: `pip install ".[workbench]"` in a clone.
"""

from cqnam.workbench._campaign import run_campaign
from cqnam.workbench._log import log_to, read_log, timed
from cqnam.workbench._results import Results
from cqnam.workbench._solve import solve

__all__ = ["Results", "log_to", "read_log", "run_campaign", "solve", "timed"]
