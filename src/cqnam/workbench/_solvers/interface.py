"""cqnam's methods, SciPy's and the user's own behind one interface."""

import inspect
import io
import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout, suppress
from typing import Any, NamedTuple, cast

import numpy as np

from cqnam._checks import number, shown, suggestion
from cqnam._methods.table import METHODS, choose
from cqnam._results.result import Result
from cqnam.problems import Problem
from cqnam.workbench._solvers.watch import Watch

Options = Mapping[str, Any]
Observer = Callable[[Any, Mapping[str, Any]], None]  # takes an iterate, and what else came with it

DEFAULT = "default"  # the name of `method=None`
SCIPY = "scipy:"


class Abilities(NamedTuple):
    needs: int = 0  # the order of derivatives that it cannot do without
    wants: int = 1  # and the order that it gets unless the option `derivatives` says otherwise
    bounds: bool = False
    constraints: bool = False


class Solver(ABC):
    """A way to minimise. Beside its own options it takes `derivatives`, the order that it gets."""

    name: str
    abilities: Abilities

    @abstractmethod
    def call(self, arguments: dict[str, Any], options: dict[str, Any], observe: Observer) -> Any:
        """Minimise, given the keyword arguments of `minimize` that state the problem."""

    @abstractmethod
    def check_own(self, options: dict[str, Any]) -> None:
        """Raise ValueError or TypeError for an option that is unknown or has a bad value."""

    def load(self) -> None:  # noqa: B027
        """Import the solver, before any clock starts."""

    def warm_up(self, problem: Problem) -> None:  # noqa: B027
        """Do what only a first call on such a problem does, so that no run's time includes it."""

    def is_same(self, other: "Solver") -> bool:
        return vars(self) == vars(other)

    def check(self, options: Options) -> None:
        own = dict(options)
        order = own.pop("derivatives", 1)
        if order not in (0, 1, 2) or isinstance(order, bool):
            raise ValueError(
                f"the option 'derivatives' must be 0, 1 or 2, but it is {shown(order)}"
            )
        self.check_own(own)

    def order(self, problem: Problem, options: Options) -> int:
        at_hand = 0 if problem.jac is None else 1 if problem.hess is None else 2
        return min(int(options.get("derivatives", self.abilities.wants)), at_hand)

    def refusal(self, problem: Problem, options: Options) -> str | None:
        """Why it cannot take the problem. SciPy would drop the constraints and go on."""
        if problem.constraints and not self.abilities.constraints:
            return f"method {self.name!r} cannot honour constraints"
        if problem.bounds is not None and not self.abilities.bounds:
            return f"method {self.name!r} cannot honour bounds"
        if self.order(problem, options) < self.abilities.needs:
            needed = "gradient" if self.abilities.needs == 1 else "Hessian"
            return f"method {self.name!r} needs the {needed}"
        return None

    def run(self, watch: Watch, options: Options, observe: Observer) -> Result:
        """Solve the watched problem. The result has `x`, and whatever else the solver gave."""
        own = {name: value for name, value in options.items() if name != "derivatives"}
        with watch.paused():
            order = self.order(watch.problem, options)
            arguments = watch.counting(watch.problem.arguments(hessian=order == 2))
            if order == 0:
                arguments.pop("jac", None)
        answer = self.call(arguments, own, observe)
        fields = Result(fields_of(answer))
        fields["x"] = watch.point(fields["x"])
        return fields

    def unknown_option(self, name: str, known: list[str]) -> ValueError:
        known = [*known, "derivatives"]
        hint = suggestion(name, known) or f" Its options are {', '.join(known)}."
        return ValueError(f"method {self.name!r} has no option {name!r}.{hint}")


def fields_of(answer: Any) -> Mapping[str, Any]:
    """A result's or an iterate's fields. It may be a mapping, an object or the point alone."""
    if isinstance(answer, Mapping) and "x" in answer:
        return answer
    if hasattr(answer, "x"):
        names = ("x", "success", "message", "nit")
        return {name: getattr(answer, name) for name in names if hasattr(answer, name)}
    return {"x": answer}


class Minimize(Solver):
    """A method of a function that has SciPy's arguments. `tol` counts among its options."""

    method: str | None

    @abstractmethod
    def function(self) -> Callable[..., Any]: ...

    def call(self, arguments: dict[str, Any], options: dict[str, Any], observe: Observer) -> Any:
        def callback(intermediate_result: Any) -> None:
            state = fields_of(intermediate_result)  # TNC passes the point alone
            observe(state["x"], state)

        tol = options.pop("tol", None)
        return self.function()(
            **arguments, method=self.method, tol=tol, callback=callback, options=options
        )

    def check(self, options: Options) -> None:
        if options.get("tol") is not None:
            number(0)("tol", options["tol"])
        super().check(options)

    def load(self) -> None:
        self.function()

    def warm_up(self, problem: Problem) -> None:
        fence = {"type": "ineq", "fun": lambda x: x @ x - 2 * x[1] - 1}
        with warnings.catch_warnings(action="ignore"):
            self.rehearse({}, *[fence] * bool(problem.constraints))

    def rehearse(self, options: Options, *constraints: Any) -> None:
        """Take a few steps on a small problem."""
        problem = Problem(
            name="bowl",
            fun=lambda x: x @ x,
            jac=lambda x: 2 * x,
            hess=lambda x: 2 * np.eye(2),
            x0=np.array([2.0, 3.0]),
            constraints=constraints,
        )
        limit = {"maxfun" if self.method == "TNC" else "maxiter": 10}
        with redirect_stdout(io.StringIO()):
            self.run(Watch(problem), {**options, **limit}, lambda x, state: None)


class Ours(Minimize):
    def __init__(self, name: str) -> None:
        self.method = None if name.lower() == DEFAULT else choose(name).name
        self.name = self.method or DEFAULT
        entry = choose(self.method, has_constraints=True)
        wants = 0 if entry.by_values else 2 if entry.hessian == "any" else 1
        self.abilities = Abilities(
            0, wants, entry.bounds, bool(entry.constrained) or entry.takes_rows
        )

    def function(self) -> Callable[..., Any]:
        from cqnam._api.minimize import minimize

        return minimize

    def check_own(self, options: dict[str, Any]) -> None:
        """The default has one set of options with constraints, and another without."""
        tables = [choose(self.method, constrained).options for constrained in (False, True)]
        names = [[*table.declared, *table.aliases] for table in tables]
        known = list(dict.fromkeys([*names[0], *names[1], "tol"]))
        for name in options:
            if name not in known:
                raise self.unknown_option(name, known)
        for table, own in zip(tables, names, strict=True):
            table.read({name: options[name] for name in options if name in own}, self.name)


SCIPY_METHODS = {
    "Nelder-Mead": Abilities(wants=0, bounds=True),
    "Powell": Abilities(wants=0, bounds=True),
    "CG": Abilities(),
    "BFGS": Abilities(),
    "Newton-CG": Abilities(needs=1, wants=2),
    "L-BFGS-B": Abilities(bounds=True),
    "TNC": Abilities(bounds=True),
    "COBYLA": Abilities(wants=0, bounds=True, constraints=True),
    "COBYQA": Abilities(wants=0, bounds=True, constraints=True),
    "SLSQP": Abilities(bounds=True, constraints=True),
    "trust-constr": Abilities(bounds=True, constraints=True),
    "dogleg": Abilities(needs=2, wants=2),
    "trust-ncg": Abilities(needs=2, wants=2),
    "trust-exact": Abilities(needs=2, wants=2),
    "trust-krylov": Abilities(needs=2, wants=2),
}
SCIPY_NAMES = {SCIPY + method.lower(): method for method in SCIPY_METHODS}


class SciPys(Minimize):
    method: str

    def __init__(self, method: str) -> None:
        self.method, self.name, self.abilities = method, SCIPY + method, SCIPY_METHODS[method]

    def function(self) -> Callable[..., Any]:
        from scipy.optimize import minimize

        return minimize

    def check_own(self, options: dict[str, Any]) -> None:
        """SciPy tells of an unknown option only by a warning as it starts."""
        if not options:
            return
        from scipy.optimize import show_options

        # Any other failure may be due to the rehearsal's size, so it is left to the runs.
        with warnings.catch_warnings(record=True) as caught, suppress(Exception):
            warnings.simplefilter("always")
            self.rehearse(options)
        for warning in caught:
            if unknown := re.match(r"Unknown solver options: ([^,]*)", str(warning.message)):
                manual = show_options("minimize", cast(Any, self.method), disp=False)
                entries = " ".join(
                    re.findall(r"^([\w, ]+?) ?: ", manual.split("Options")[-1], re.M)
                )
                raise self.unknown_option(unknown[1], [*re.findall(r"\w+", entries), "tol"])


class Theirs(Solver):
    """The user's `solver(fun, x0, ...)`, which gets only the arguments that it names."""

    STATED = ("jac", "hess", "bounds", "constraints", "callback")

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.name = getattr(function, "__name__", type(function).__name__)
        try:
            signature = inspect.signature(function)
            signature.bind_partial("fun", "x0")
        except (TypeError, ValueError):
            raise TypeError(
                f"a solver must take (fun, x0, ...), but {shown(function)} does not"
            ) from None
        rest = list(signature.parameters.values())[2:]
        self.takes_any = any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values())
        named = [p for p in rest if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
        self.named = [p.name for p in named]
        self.required = [p.name for p in named if p.default is p.empty]
        self.abilities = Abilities(
            needs=2 if "hess" in self.required else int("jac" in self.required),
            wants=2 if "hess" in self.named else int("jac" in self.named),
            bounds="bounds" in self.named,
            constraints="constraints" in self.named,
        )

    def call(self, arguments: dict[str, Any], options: dict[str, Any], observe: Observer) -> Any:
        def callback(x: Any, /, **metrics: Any) -> None:
            observe(fields_of(x)["x"], {"metrics": metrics})

        absent: dict[str, Any] = {"bounds": None, "constraints": []}
        offered = {name: absent[name] for name in absent if name in self.required}
        offered |= arguments | {"callback": callback}
        given = {name: offered[name] for name in self.named if name in offered}
        return self.function(arguments["fun"], arguments["x0"], **given, **options)

    def check_own(self, options: dict[str, Any]) -> None:
        own = [name for name in self.named if name not in self.STATED]
        for name in options:
            if name not in own and (name in self.STATED or not self.takes_any):
                raise self.unknown_option(name, own)
        for name in own:
            if name in self.required and name not in options:
                raise ValueError(f"method {self.name!r} needs the option {name!r}")


def find_solver(method: Any) -> Solver:
    """The solver for None, for a name in any letter case, or for the user's function."""
    if callable(method):
        return Theirs(method)
    word = DEFAULT if method is None else method
    if not isinstance(word, str):
        raise TypeError(f"a method must be a name or a function, but it is {shown(method)}")
    if word.lower() in SCIPY_NAMES:
        return SciPys(SCIPY_NAMES[word.lower()])
    try:
        return Ours(word)
    except ValueError:
        known = [DEFAULT, *METHODS, *SCIPY_NAMES]
        scipys = SCIPY + word.lower()
        hint = suggestion(scipys if scipys in SCIPY_NAMES else word, known)
        hint = hint or f" The methods are {', '.join(known)}."
        raise ValueError(f"there is no method named {shown(word)}.{hint}") from None
