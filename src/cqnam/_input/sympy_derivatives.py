"""Derivatives by SymPy. The user's function is called once, on symbols."""

from collections.abc import Callable
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np

from cqnam._checks import Array, shown
from cqnam._input.derivatives import check_one_entry

DIGITS = 20  # SymPy writes a constant with 15 unless told otherwise, and a double needs 17
LONGEST_SUM = 200  # terms; Python compiles a sum by recursion, and gives up at about 3,000

Formulas = dict[tuple[int, ...], Any]  # an array's entries that are not zero, by their indices


def common_parts(formulas: list[Any]) -> tuple[list[Any], list[Any]]:
    """SymPy's `cse`, after which each long sum is bracketed into short ones."""
    sympy = import_module("sympy")

    def grouped(total: Any) -> Any:
        terms = total.args
        groups = (terms[i : i + LONGEST_SUM] for i in range(0, len(terms), LONGEST_SUM))
        return sympy.Add(*(sympy.Add(*group) for group in groups), evaluate=False)

    def bracketed(formula: Any) -> Any:
        return formula.replace(lambda part: part.is_Add and len(part.args) > LONGEST_SUM, grouped)

    parts, reduced = sympy.cse(formulas)
    return [(name, bracketed(part)) for name, part in parts], [bracketed(each) for each in reduced]


def between_jumps(term: Any) -> tuple[Any, dict[Any, Any]]:
    """The term with a constant for each step function, and the steps that those stand for.

    SymPy leaves the derivative of a step unevaluated, and that of abs(u) too unless it can prove u
    real, which it cannot even for x / y.
    """
    sympy = import_module("sympy")
    term = term.replace(
        sympy.Abs, lambda u: abs(u) if u.is_real or u.has(sympy.I) else u * sympy.sign(u)
    )
    term = term.replace(sympy.Mod, lambda a, b: a - b * sympy.floor(a / b))
    steps = term.atoms(sympy.sign, sympy.Heaviside, sympy.floor, sympy.ceiling)
    constants = {step: sympy.Dummy(real=True) for step in steps}
    return term.xreplace(constants), {constant: step for step, constant in constants.items()}


class Table:
    """Formulas as a function of x, which evaluates their common parts once."""

    def __init__(self, symbols: list[Any], formulas: Formulas, dimensions: int) -> None:
        sympy = import_module("sympy")
        self.indices = tuple(np.array(list(formulas), np.intp).reshape(-1, dimensions).T)
        spelt = [
            formula.xreplace({c: sympy.Float(c, DIGITS) for c in formula.atoms(sympy.Float)})
            for formula in formulas.values()
        ]
        self.function = sympy.lambdify([symbols], spelt, cse=common_parts)

    def __call__(self, x: Array) -> Array:
        with np.errstate(all="ignore"):  # a point outside the domain gives NaN, and a step back
            values = np.array(self.function(x), complex)  # as some of SciPy's functions return
        return np.where(values.imag, np.nan, values.real)


class Derivatives:
    def __init__(self, name: str, fun: Callable[[Any], Any], n: int) -> None:
        self.name, self.n, self.sympy = name, n, import_module("sympy")
        self.symbols = [self.sympy.Symbol(f"x_{i}", real=True) for i in range(n)]
        self.place = {symbol: i for i, symbol in enumerate(self.symbols)}
        try:
            returned = fun(np.array(self.symbols, object))
        except (TypeError, AttributeError) as error:
            error.add_note(
                f'jac="sympy" calls {name} on symbols, so it needs sympy.exp, sympy.Piecewise and '
                "the like in place of numpy's or math's functions and of `if`."
            )
            raise
        entries = np.ravel(np.array(returned, object))
        self.formulas: Formulas = {(i,): self.checked(entry) for i, entry in enumerate(entries)}

    def checked(self, entry: Any) -> Any:
        sympy = self.sympy
        formula = sympy.Float(float(entry)) if isinstance(entry, int | float | np.number) else entry
        if not isinstance(formula, sympy.Expr) or formula.free_symbols - self.place.keys():
            raise TypeError(
                f'with jac="sympy", {self.name} must return formulas in x alone, '
                f"but it returned {shown(entry)}"
            )
        return formula

    def derive(self, formulas: Formulas) -> Formulas:
        """Add an index, by differentiating each term of a sum by the variables that it has."""
        sympy = self.sympy
        terms: dict[tuple[int, ...], list[Any]] = {}
        for index, formula in formulas.items():
            for term in sympy.Add.make_args(formula):
                smooth, steps = between_jumps(term)
                for symbol in smooth.free_symbols - steps.keys():
                    slope = smooth.diff(symbol).xreplace(steps)
                    terms.setdefault((*index, self.place[symbol]), []).append(slope)
        return {index: sympy.Add(*terms[index]) for index in sorted(terms)}

    @cached_property
    def slopes(self) -> Formulas:
        return self.derive(self.formulas)

    @cached_property
    def values(self) -> Table:
        return Table(self.symbols, self.formulas, 1)

    @cached_property
    def first(self) -> Table:
        return Table(self.symbols, self.slopes, 2)

    @cached_property
    def second(self) -> Table:
        return Table(self.symbols, self.derive(self.slopes), 3)

    def value(self, x: Array) -> Array:
        return self.values(x)

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        check_one_entry(self.name, len(self.formulas))
        return self.values(x)[0], self.jacobian(x)[0]

    def jacobian(self, x: Array) -> Array:
        matrix = np.zeros((len(self.formulas), self.n))
        matrix[self.first.indices] = self.first(x)
        return matrix

    def hessian(self, x: Array, weights: Array | None = None) -> Array:
        entries, rows, columns = self.second.indices
        matrix = np.zeros((self.n, self.n))
        with np.errstate(all="ignore"):
            terms = self.second(x) * (1 if weights is None else weights[entries])
            np.add.at(matrix, (rows, columns), terms)
        return matrix

    def hessian_product(self, x: Array, v: Array) -> Array:
        _, rows, columns = self.second.indices
        with np.errstate(all="ignore"):
            return np.bincount(rows, self.second(x) * v[columns], self.n).astype(float)
