"""Checkpoints: a run records what the user's functions return, and a later one replays that.

A solver is deterministic, so the same answers lead it through the same iterates to where the last
run ended, and no method has to save a state of its own. Answers are found by the function's name
and a hash of its point. A run that takes another path therefore gets no wrong ones.

The journal's first record is the problem's fingerprint, in JSON. Each of the others is a key, and
what was returned; or a key alone, for an iteration that the callback has been told of.
"""

import hashlib
import json
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from cqnam._running.encoding import decode, encode, parts_of
from cqnam._running.journal import Journal
from cqnam_core.objective import Stop

KEY_SIZE = 16
# A function is the recorded one if it agrees to this power of its rounding, which is 4e-10 in
# double precision; or to within this many roundings of its first value, since a value near zero is
# often a small difference. Another machine, or another order of summation, stays within that.
AGREEMENT = 0.6
ROUNDINGS = 16


def key_of(name: str, *values: Any) -> bytes:
    digest = hashlib.blake2b(name.encode(), digest_size=KEY_SIZE)
    for value in values:
        digest.update(value.encode() if isinstance(value, str) else encode(value) or b"?")
    return digest.digest()


def summary(value: Any) -> str:
    """A setting as the fingerprint holds it: spelt out if it is short, and otherwise hashed."""
    if value is None or isinstance(value, str | bool | int | float):
        return repr(value)
    return key_of("", *(value if isinstance(value, tuple) else (value,))).hex()


class Replayed(NamedTuple):
    call: Callable[[], Any]  # which really calls the function at that point
    answer: bytes


class Checkpoint:
    """The file is opened by the first call of a function from `recording`."""

    def __init__(self, path: str, problem: Mapping[str, Any]) -> None:
        self.path = path
        self.fingerprint = {name: summary(value) for name, value in problem.items()}
        self.journal: Journal | None = None
        self.unused: dict[bytes, list[tuple[int, int]]] = {}  # the answers' places and lengths
        self.sizes: dict[str, list[float]] = {}  # of the parts of each function's first answer
        self.unconfirmed: dict[str, Replayed] = {}  # each function's latest answer from the file
        self.confirmed = False
        self.stopped = False  # whether a compiled function has asked not to be called again
        self.held_back: list[bytes] = []  # records that wait until the problem is confirmed

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *details: object) -> None:
        if self.journal is not None:
            try:
                if error is None and not self.stopped:
                    with suppress(Stop):
                        self.confirm()
            finally:
                self.journal.close()

    def recording(self, name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        """The function on record. All its arguments must be arrays."""

        def recorded(*arguments: Any) -> Any:
            try:
                return self.answer(name, function, *arguments)
            except Stop:
                self.stopped = True
                raise

        return recorded

    def holds(self, name: str, x: Any) -> bool:
        return bool(self.unused.get(key_of(name, x)))

    def is_news(self, nit: int, x: Any) -> bool:
        """Whether no run has reported this iteration, which from now on counts as reported."""
        key = key_of("iteration", nit, x)
        if key in self.unused:
            return False
        if self.confirmed:
            self.opened().append(key)
        else:
            self.held_back.append(key)
        return True

    def answer(self, name: str, function: Callable[..., Any], *arguments: Any) -> Any:
        journal, key = self.opened(), key_of(name, *arguments)
        if places := self.unused.get(key):
            answer = journal.read(*places.pop(0))
            replayed = Replayed(partial(function, *arguments), answer)
            if name not in self.sizes:
                self.compare(name, replayed)
            elif not self.confirmed:
                self.unconfirmed[name] = replayed
            return self.decoded(answer)
        returned = function(*arguments)
        if (encoded := encode(returned)) is None:
            return returned
        self.confirm()
        journal.append(key + encoded)
        return decode(encoded)  # so that the solver gets just what a replay will give it

    def opened(self) -> Journal:
        if self.journal is None:
            self.journal = Journal(self.path)
            records = self.journal.records()
            if (first := next(records, None)) is None:
                self.held_back.append(json.dumps(self.fingerprint).encode())
                return self.journal
            self.check_fingerprint(first[1])
            for place, content in records:
                answer = place + KEY_SIZE, len(content) - KEY_SIZE
                self.unused.setdefault(content[:KEY_SIZE], []).append(answer)
        return self.journal

    def check_fingerprint(self, content: bytes) -> None:
        try:
            recorded = dict(json.loads(content))
        except (ValueError, TypeError, RecursionError):
            self.opened().refuse("is damaged: it does not say which problem it is from")
        names = self.fingerprint | recorded
        differing = [name for name in names if recorded.get(name) != self.fingerprint.get(name)]
        if differing:
            self.opened().refuse(
                f"is from another problem, which differs in {', '.join(differing)}"
            )

    def decoded(self, answer: bytes) -> Any:
        try:
            return decode(answer)
        except ValueError as error:
            self.opened().refuse(f"is damaged: a record cannot be read ({error})")

    def confirm(self) -> None:
        """Before the first write, call each function where the replay has left it.

        Its first point alone proves little, since different functions often agree at a round x0.
        """
        if not self.confirmed:
            for name, replayed in self.unconfirmed.items():
                self.compare(name, replayed)
            for content in self.held_back:
                self.opened().append(content)
            self.confirmed, self.unconfirmed, self.held_back = True, {}, []

    def compare(self, name: str, replayed: Replayed) -> None:
        """Really call a function, and refuse the file unless it returns what is on record."""
        recorded, fresh = parts_of(self.decoded(replayed.answer)), encode(replayed.call())
        sizes = self.sizes.setdefault(name, [size_of(part) for part in recorded])
        if fresh == replayed.answer:
            return
        parts = [] if fresh is None else parts_of(decode(fresh))
        gap = math.inf
        if [part.shape for part in parts] == [part.shape for part in recorded]:
            gap = max(map(disagreement, parts, recorded, sizes))
        if gap:
            how = f"is off by {gap:.2g}" if gap < math.inf else "returns something else"
            self.opened().refuse(f"is from another problem: at a recorded point, {name} {how}")


def size_of(part: Any) -> float:
    entries = np.abs(part.data if hasattr(part, "tocsr") else part)
    return float(np.max(entries, initial=0, where=np.isfinite(entries)))


def disagreement(fresh: Any, recorded: Any, first_size: float) -> float:
    """The largest difference between two arrays, or 0 if rounding explains it."""
    if hasattr(fresh, "tocsr") != hasattr(recorded, "tocsr"):
        return math.inf
    if not hasattr(fresh, "tocsr") and np.any(np.isfinite(fresh) != np.isfinite(recorded)):
        return math.inf
    rounding = float(np.finfo(np.result_type(recorded.dtype, np.float16)).eps)
    with np.errstate(all="ignore"):
        gap = size_of(fresh - recorded)
    allowed = rounding**AGREEMENT * size_of(recorded) + ROUNDINGS * rounding * first_size
    return gap if gap > allowed else 0
