"""How costs grow with a problem: at ten times the size, and from each size to the next."""

import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import cqnam
from comparisons import clock, compiled, control, limited_memory
from cqnam import problems

FACTOR = 10
ROUNDS = 2
SPAN_SECONDS = 0.5  # for which a short solve is repeated in its process
STATUS = Path("/proc/self/status")

TITLE = "Ten times the size"
METHOD = f"""Each size runs in {ROUNDS} new processes, in turn with the other size, and the least
figures are kept. Time is for one iteration, the functions included, except that of `l-bfgs`, which
is measured as above, and that of the batch, which is for all of it. Memory is the rise in the
process's peak resident size during the solve, and is measured on Linux only. "Needs" is the
growth of the method's own arithmetic or storage. A cost grows by less where fixed costs weigh on
the smaller size, and by more where the larger one outgrows a cache."""

Solve = Callable[[], float]  # it returns the seconds of an iteration


def iterating(**arguments: Any) -> Solve:
    def solve() -> float:
        began = clock.now()
        iterations: int = cqnam.minimize(**arguments).nit
        return (clock.now() - began) / iterations

    return solve


def dense_default(n: int) -> Solve:
    return iterating(**problems.get("chained-rosenbrock", n).arguments(), options={"maxiter": n})


def l_bfgs(n: int) -> Solve:
    iterations = limited_memory.PAIRS + 7
    return lambda: limited_memory.iteration_seconds(limited_memory.by_cqnam(n, iterations))


def batch(count: int) -> Solve:
    rows = compiled.starts(count)

    def solve() -> float:
        began = clock.now()
        compiled.as_batch(rows)
        return clock.now() - began

    return solve


def dense_constrained(n: int) -> Solve:
    return iterating(**problems.get("gibbs", n).arguments(), method="sqp", options={"maxiter": 8})


def sparse_constrained(n: int) -> Solve:
    return iterating(**control.oscillator(n).arguments(), tol=1e-8, options={"maxiter": 5})


class Work(NamedTuple):
    prepare: Callable[[int], Solve]
    size: int
    quick_size: int
    time_power: int  # of the size, in what the method needs
    memory_power: int


WORK = {
    "the default method, dense": Work(dense_default, 100, 12, 2, 2),
    "`l-bfgs`": Work(l_bfgs, 1_000_000, 1000, 1, 1),
    "a batch in C": Work(batch, compiled.BATCH, 100, 1, 1),
    "`sqp`, dense constraints": Work(dense_constrained, 150, 12, 3, 2),
    "`ipm`, sparse constraints": Work(sparse_constrained, 90_000, 300, 1, 1),
}


def status_bytes(field: str) -> int:
    (kilobytes,) = re.findall(rf"{field}:\s*(\d+)", STATUS.read_text())
    return 1024 * int(kilobytes)


def cost(name: str, size: int, quick: bool) -> tuple[float, int | None]:
    """The seconds and the bytes of a solve in this process, after a small one has loaded all."""
    work = WORK[name]
    work.prepare(work.quick_size)()
    solve, grown = work.prepare(size), None
    if STATUS.exists():
        STATUS.with_name("clear_refs").write_text("5")  # sets the peak to the present size
        before = status_bytes("VmRSS")
    end = clock.now() + (0 if quick else SPAN_SECONDS)
    seconds = solve()
    if STATUS.exists():
        grown = status_bytes("VmHWM") - before
    while clock.now() < end:
        seconds = min(seconds, solve())
    return seconds, grown


def least(values: list[Any]) -> Any:
    return None if None in values else min(values)


def measure(quick: bool) -> dict[str, Any]:
    found = {}
    # A quick run is only to show that this works, so it saves the time of starting processes.
    tasks = None if quick else 1
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=tasks) as pool:
        for name, work in WORK.items():
            size = work.quick_size if quick else work.size
            sizes = [size, FACTOR * size]
            costs = [
                pool.submit(cost, name, n, quick).result() for n in sizes * (1 if quick else ROUNDS)
            ]
            found[name] = {
                "sizes": sizes,
                "time": [least([seconds for seconds, _ in costs[k::2]]) for k in (0, 1)],
                "memory": [least([grown for _, grown in costs[k::2]]) for k in (0, 1)],
                "needs": {"time": FACTOR**work.time_power, "memory": FACTOR**work.memory_power},
            }
    return {"work": found}


# On both sides of each size at which the default changes its form, and between them.
SIZES = (4, 5, 16, 17, 39, 40, 100, 200, 399, 400, 700, 1000, 1001, 1500, 1501, 3000, 10_000)
QUICK_SIZES = (4, 5)

CURVE_TITLE = "The default call against n"
CURVE_METHOD = """The whole call, verdict included, on a chain of springs with quartic supports,
whose conditioning does not depend on n. It is solved free, with a lower bound that holds about a
fifth of the variables, and with one linear equality. Neighbouring sizes lie on the two sides of a
change in the method's form, and should cost about the same. Each time is the least of the calls
that fill half a second."""


def chain(n: int) -> dict[str, Any]:
    rest = np.random.default_rng(0).standard_normal(n)

    def both(x: Any) -> tuple[float, Any]:
        stretch, offset = np.diff(x, prepend=0, append=0), x - rest
        value = (3 * stretch @ stretch + offset @ offset) / 2 + (x * x) @ (x * x) / 100
        return value, offset - 3 * np.diff(stretch) + x * x * x / 25

    return {"fun": both, "x0": np.zeros(n), "jac": True}


LIMITS: dict[str, dict[str, Any]] = {
    "free": {},
    "with bounds": {"bounds": [(-0.2, None)]},
    "with a constraint": {"constraints": {"type": "eq", "fun": np.sum, "jac": np.ones_like}},
}


def whole_call(arguments: dict[str, Any], span: float) -> dict[str, Any]:
    times: list[float] = []
    while not times or sum(times) < span:
        began = clock.now()
        result = cqnam.minimize(**arguments)
        times.append(clock.now() - began)
    return {"seconds": min(times), "calls": result.nfev, "verdict": str(result.verdict)}


def measure_curve(quick: bool) -> dict[str, Any]:
    sizes, span = (QUICK_SIZES, 0) if quick else (SIZES, SPAN_SECONDS)
    curves = {
        name: [whole_call(chain(n) | limits, span) for n in sizes]
        for name, limits in LIMITS.items()
    }
    return {"sizes": sizes, "curves": curves}
