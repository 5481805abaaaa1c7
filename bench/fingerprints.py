"""Record every point that some 1400 varied solves evaluate, and compare two records.

    python bench/fingerprints.py record before.json
    python bench/fingerprints.py compare before.json after.json

A change that only moves code leaves every hash as it was. For one that changes a rule, `compare`
shows the verdicts that have changed, and the calls and digits of each group of solves. Hashes
depend on the BLAS, so both records must come from one machine.
"""

import argparse
import hashlib
import json
import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import cqnam
from cqnam import problems

LARGEST = 30  # variables
LIMIT = {"maxfev": 30_000, "maxiter": 3000}
FREE_METHODS = (
    *("cqnam-paper", "bfgs", "l-bfgs", "dfp", "sr1", "least-change", "newton", "newton-cg"),
    *("dogleg", "trust-ncg", "trust-exact", "nesterov", "amgs"),
)
CONSTRAINED_METHODS = ("sqp", "ipm", "trust-constr", "ipalm", "sqp-gs")
NEVER_ACTIVE = {"type": "ineq", "fun": lambda x: 1e7 - x[0], "jac": lambda x: -np.eye(x.size)[0]}


class Case(NamedTuple):
    group: str
    problem: problems.Problem
    call: Callable[..., Any]
    arguments: dict[str, Any]


def without_derivatives(arguments: dict[str, Any]) -> dict[str, Any]:
    rows = [{"type": row["type"], "fun": row["fun"]} for row in arguments.get("constraints", ())]
    return arguments | {"jac": None, "constraints": rows}


def cases_of(problem: problems.Problem, number: int) -> Iterator[Case]:
    """The default in each of its dresses, and every third named method."""
    plain = problem.arguments() | {"options": LIMIT}
    kind = "constrained" if problem.constraints else "box"
    dresses = {
        "default": plain,
        "values": without_derivatives(plain),
        "hessian": problem.arguments(hessian=True) | {"options": LIMIT},
        "tol": plain | {"tol": 1e-6},
        "values, tol": without_derivatives(plain) | {"tol": 1e-6},
        "wrong jac": plain | {"jac": lambda x: problem.jac(x) + 0.3},
        "limit": plain | {"options": {"maxfev": 40}},
    }
    if problem.constraints:
        methods = CONSTRAINED_METHODS
    else:
        methods = FREE_METHODS if problem.bounds is None else ("l-bfgs-b",) * 3
        dresses["idle constraint"] = plain | {"constraints": [NEVER_ACTIVE]}
    for method in methods[number % 3 :: 3]:
        slow = {"options": {"maxiter": 100}} if method in ("ipalm", "sqp-gs") else {}
        dresses[method] = plain | {"method": method} | slow
        dresses["named, values"] = without_derivatives(dresses[method])
    for name, arguments in dresses.items():
        yield Case(f"{kind}, {name}", problem, cqnam.minimize, arguments)
    given = {name: value for name, value in plain.items() if name != "x0"}
    point = problem.minimiser if number % 2 else problem.x0
    if point is not None and problem.bounds is None:
        yield Case(f"{kind}, diagnose", problem, cqnam.diagnose, given | {"x": point})
    if not problem.constraints and problem.bounds is None and "nonsmooth" not in problem.labels:
        roots = {"fun": problem.jac, "x0": problem.x0, "max_nfev": 5000}
        yield Case("squares, values", problem, cqnam.least_squares, roots)
        yield Case("squares, ftol", problem, cqnam.least_squares, roots | {"ftol": 1e-8})
        if problem.hess is not None:
            yield Case("squares, jac", problem, cqnam.least_squares, roots | {"jac": problem.hess})


@cache
def all_cases() -> list[Case]:
    chosen = [problem for problem in map(problems.get, problems.names()) if problem.n <= LARGEST]
    return [case for number, problem in enumerate(chosen) for case in cases_of(problem, number)]


def fingerprint(index: int) -> tuple[str, dict[str, Any]]:
    group, problem, call, arguments = all_cases()[index]
    points, calls = hashlib.sha1(), 0

    def watched(function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(x: Any) -> Any:
            nonlocal calls
            calls += 1
            points.update(x.tobytes())
            return function(x)

        return wrapper

    spies = {name: watched(arguments[name]) for name in ("fun", "jac") if arguments.get(name)}
    with warnings.catch_warnings(action="ignore"):
        result = call(**arguments | spies)
    digits = None
    if problem.minimiser is not None:
        error = np.abs(result.x - problem.minimiser).max() / np.abs(problem.minimiser).max(
            initial=1
        )
        digits = -np.log10(max(error, 1e-16))
    ending = f"{result.verdict} ({result.get('reason', 'diagnosis')})"
    record = {"hash": points.hexdigest(), "calls": calls, "ending": ending, "digits": digits}
    return f"{group}: {problem.name}", record | {"f": float(result.get("cost", result.fun))}


def record(path: Path) -> None:
    with ProcessPoolExecutor() as pool:
        records = dict(pool.map(fingerprint, range(len(all_cases())), chunksize=8))
    path.write_text(json.dumps(records, indent=0))


def compare(before: dict[str, Any], after: dict[str, Any]) -> None:
    groups = defaultdict(list)
    for name, old in before.items():
        new = after[name]
        groups[name.partition(":")[0]].append((old, new))
        if old["ending"] != new["ending"]:
            sides = (
                f"{one['ending']}, f {one['f']:.6g}, {one['calls']} calls" for one in (old, new)
            )
            print(f"{name}: {' -> '.join(sides)}")
    print(f"\n{'group':32} {'same points':>12} {'calls':>6} {'2 digits more':>14} {'fewer':>6}")
    for name, pairs in sorted(groups.items()):
        same = sum(old["hash"] == new["hash"] for old, new in pairs)
        ratio = np.exp(np.mean([np.log(new["calls"] / old["calls"]) for old, new in pairs]))
        gains = np.array([new["digits"] - old["digits"] for old, new in pairs if old["digits"]])
        more, fewer = (gains > 2).sum(), (gains < -2).sum()
        print(f"{name:32} {same:6} of {len(pairs):3} {ratio:6.3f} {more:13} {fewer:6}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("action", choices=("record", "compare"))
    parser.add_argument("files", type=Path, nargs="+")
    options = parser.parse_args()
    if options.action == "record":
        record(*options.files)
    else:
        compare(*(json.loads(file.read_text()) for file in options.files))
