"""`Fit`: what `fit` and `fit_likelihood` return."""

import math
import pickle
import warnings
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from cqnam._checks import Array, number
from cqnam._extras import library
from cqnam._fitting.bands import band, predict
from cqnam._fitting.likelihoods.base import Estimate, Likelihood, Quadratic
from cqnam._fitting.likelihoods.of_counts import CountLikelihood
from cqnam._fitting.likelihoods.of_model import ModelLikelihood
from cqnam._fitting.likelihoods.of_user import UserLikelihood
from cqnam._fitting.profiles.curve import curve
from cqnam._fitting.profiles.interval import end
from cqnam._fitting.profiles.path import LowerMinimum, Path
from cqnam._fitting.profiles.quantity import Quantity, read_quantity
from cqnam._fitting.profiles.soft_directions import drop_false_curvature
from cqnam._fitting.report.combinations import combinations
from cqnam._fitting.report.findings import findings
from cqnam._fitting.report.table import Report, rounded, with_error
from cqnam._methods.options import unknown_option_category
from cqnam._results.result import Result, Verdict

VERSION = 1  # of the pickled form
LIKELIHOODS: dict[str, Any] = {
    "normal": ModelLikelihood,
    "poisson": CountLikelihood,
    "user": UserLikelihood,
}
CURVE_LEVEL = 0.99  # of the interval that a profile spans
MOST_BETTER = 10  # lower minima in a row, after which the likelihood may have none
check_level = number(0, 1, strict=True)


class Profile(NamedTuple):
    values: Array
    rise: Array


class Fit:
    """A fit with its errors. It prints as a report, in a terminal and in a notebook.

    It pickles, without its functions if they cannot. The numbers and the report then remain.

    Attributes
    ----------
    names : tuple of str
        The parameters.
    x, stderr, cov, corr : ndarray
        Their values, standard errors, covariance and correlations, along the active constraints.
        A fixed parameter's error is 0, an undetermined one's is infinite, and one on a bound has
        NaN. After a failure all errors are NaN.
    values, errors : dict
        `x` and `stderr` by name.
    undetermined, on_bounds : tuple of str
        The parameters that the curvature does not determine, and those that end on a bound.
    success, verdict, result : bool, Verdict, Result
        How the minimisation ended.
    residuals : ndarray or None
        (y − model) / sigma at the points that were used, or for counts the deviance residuals.
        None for `fit_likelihood`.
    chi2, dof : float, int
        Their sum of squares, and their number less that of the directions that were determined.
        NaN and None for `fit_likelihood`.
    aic, bic : float
        Akaike's and Schwarz's criteria, up to a constant that fits to the same data share. Both are
        NaN with a robust loss, and `bic` is NaN for `fit_likelihood`.
    better : Fit or None
        The fit at a lower minimum, if a profile has found one. A warning then says so.
    """

    __module__ = "cqnam"  # which pickles name

    names: tuple[str, ...]
    x: Array
    stderr: Array
    cov: Array
    corr: Array
    undetermined: tuple[str, ...]
    on_bounds: tuple[str, ...]
    success: bool
    verdict: Verdict
    result: Result
    residuals: Array | None
    chi2: float
    dof: int | None
    aic: float
    bic: float
    better: "Fit | None"
    _fixed: tuple[str, ...]
    _summary: str
    _notes: list[str]
    _intervals: dict[tuple[str, float], tuple[float, float]]  # those of parameters, once asked for
    _likelihood: Likelihood | None
    _model: Quadratic | None  # at the estimate, once a profile has needed it

    @classmethod
    def _of(cls, likelihood: Likelihood, start: Array | None = None) -> "Fit":
        likelihood.fit(start)
        if isinstance(likelihood, UserLikelihood):
            with np.errstate(all="ignore"):
                drop_false_curvature(likelihood)
        self, estimate, names = cls(), likelihood.estimate, likelihood.parameters.names
        self._likelihood, self._model, self._intervals, self.better = likelihood, None, {}, None
        self.names, self.result, self.x = names, estimate.result, estimate.result["x"].copy()
        self.success, self.verdict = self.result["success"], self.result["verdict"]
        self.on_bounds = tuple(compress(names, likelihood.on_bounds()))
        self.undetermined = tuple(compress(names, estimate.undetermined))
        self._fixed = tuple(compress(names, likelihood.box[0] == likelihood.box[1]))
        self.cov, self.stderr, self.corr = likelihood.covariance()
        self.residuals, self.chi2, self.dof, self.aic, self.bic, summary = likelihood.statistics()
        self._summary = f"{self.verdict}: {summary}"
        determined = []
        if self.undetermined and self.success:
            try:
                with np.errstate(all="ignore"):
                    determined = combinations(likelihood)
            except LowerMinimum as lower:
                self._offer(lower.x, "a flat direction")
        self._notes = findings(likelihood, determined)
        return self

    @property
    def values(self) -> dict[str, float]:
        return dict(zip(self.names, self.x.tolist(), strict=True))

    @property
    def errors(self) -> dict[str, float]:
        return dict(zip(self.names, self.stderr.tolist(), strict=True))

    # Profiles.

    def interval(self, what: str | Callable[..., Any], level: float = 0.95) -> tuple[float, float]:
        """The profile-likelihood interval of a name, or of a function whose arguments are names.

        An end that the data leave open is infinite, or the bound. The threshold is from F where the
        scatter was estimated, and else from χ². Once there is a `better` fit, the interval is its.
        Where the parameters are one array, `what` may be an index or a function of that array.
        """
        quantity, level = read_quantity(what, self.names, self.x), check_level("level", level)
        key = quantity.name, level
        movable = set(self.names) - set(self._fixed)
        if not movable or (quantity.place is not None and quantity.name not in movable):
            return (quantity.at(self.x),) * 2
        if quantity.place is not None and key in self._intervals and self.better is None:
            return self._intervals[key]
        fit, ends = self._on_path(quantity, lambda path: ends_of(path, level))
        if quantity.place is not None:
            fit._intervals[key] = ends
        return ends[0], ends[1]

    def profile(self, what: str | Callable[..., Any]) -> Profile:
        """The curve behind an interval, as the arrays `values` and `rise`, over its 99% interval.

        The rise is that of twice the negative log-likelihood: of χ², if the scatter is known.
        """

        def trace(path: Path) -> Profile:
            threshold = path.likelihood.quantile(CURVE_LEVEL) ** 2
            return Profile(*curve(path, *ends_of(path, CURVE_LEVEL), threshold))

        profile: Profile = self._on_path(read_quantity(what, self.names, self.x), trace)[1]
        return profile

    def _on_path(self, quantity: Quantity, job: Callable[[Path], Any]) -> tuple["Fit", Any]:
        """The lowest fit that is known, and what the job finds on the path of its profile."""
        fit = self
        for _ in range(MOST_BETTER):
            while fit.better is not None:
                fit = fit.better
            try:
                with np.errstate(all="ignore"):
                    return fit, job(Path(fit._whole(), quantity, fit._expansion()))
            except LowerMinimum as lower:
                self.better = fit._offer(lower.x, quantity.name)
        raise RuntimeError(f"the profile of {quantity.name} finds lower minima without end")

    def _offer(self, start: Array, name: str) -> "Fit":
        self.better = Fit._of(copy(self._whole()), start)
        warnings.warn(
            f"The profile of {name} has found a lower minimum, which is the fit's `better` "
            f"({self.better._summary}). Intervals and profiles are now those of that fit.",
            unknown_option_category(),
            stacklevel=4,
        )
        return self.better

    def _expansion(self) -> Quadratic:
        likelihood = self._whole()
        if likelihood.has_errors() and likelihood.has_changed():
            raise RuntimeError(
                "the function no longer gives the value that it gave in the fit. Have the data "
                "that it uses been changed since, as by a loop?"
            )
        if self._model is None and likelihood.has_errors() and len(self._fixed) < len(self.names):
            self._model = likelihood.expand(likelihood.estimate.result["x"], None)
        if self._model is None:
            raise RuntimeError(f"this fit has no profile. {' '.join(self._notes)}")
        return self._model

    def _whole(self) -> Likelihood:
        if self._likelihood is None:
            raise RuntimeError(
                "this fit was pickled without its functions. Define them at the top level of a "
                "module to keep them, or fit again from p0=fit.values"
            )
        return self._likelihood

    # The model.

    def predict(self, x: Any) -> Any:
        """The fitted model at x."""
        return predict(self._of_model(), x, self.x)

    def band(self, x: Any, level: float = 0.95) -> tuple[Any, Any]:
        """The lower and upper confidence limits of the model at each x, to first order.

        They are those of the curve, and not of a new measurement.
        """
        return band(self._of_model(), x, check_level("level", level))[1:]

    def plot(self, level: float = 0.95) -> Any:
        """A figure of Matplotlib's with the data, the curve, its band and the residuals."""
        from cqnam._fitting.report.plot import draw

        model, level = self._of_model(), check_level("level", level)
        assert self.residuals is not None
        labels = [getattr(model.arguments[axis], "name", None) for axis in "xy"]
        return draw(model.data, self.residuals, lambda x: band(model, x, level), level, labels)

    def _of_model(self) -> ModelLikelihood:
        if not isinstance(likelihood := self._whole(), ModelLikelihood):
            raise TypeError("this needs a model, which a fit from fit_likelihood does not have")
        return likelihood

    # The report.

    def to_frame(self) -> Any:
        """A pandas frame of `value`, `stderr`, `status`, and the intervals asked for so far."""
        pandas = library("pandas", "pandas")
        columns: dict[str, Any] = {
            "value": self.x,
            "stderr": self.stderr,
            "status": self._statuses(),
        }
        for level in sorted({level for _, level in self._intervals}):
            ends = [self._intervals.get((name, level), (math.nan,) * 2) for name in self.names]
            for side, column in zip(("lower", "upper"), zip(*ends, strict=True), strict=True):
                columns[f"{side} {100 * level:g}%"] = column
        return pandas.DataFrame(columns, index=pandas.Index(self.names, name="parameter"))

    def _statuses(self) -> list[str]:
        marks = dict.fromkeys(self._fixed, "fixed") | dict.fromkeys(self.on_bounds, "on a bound")
        marks |= dict.fromkeys(self.undetermined, "undetermined")
        return [marks.get(name, "") for name in self.names]

    def _report(self) -> Report:
        levels = sorted({level for _, level in self._intervals})
        rows = [["", "value", "error", *(f"{100 * level:g}% interval" for level in levels), ""]]
        for name, x, error, status in zip(
            self.names, self.x, self.stderr, self._statuses(), strict=True
        ):
            ends = (self._intervals.get((name, level), ()) for level in levels)
            spans = [" to ".join(rounded(t, error) for t in pair) for pair in ends]
            value, shown = with_error(x, error)
            rows.append([name, value, "" if status else shown, *spans, status])
        notes = list(self._notes)
        if self.better is not None:
            notes.append(f"A profile has found a lower minimum, `better` ({self.better._summary}).")
        return Report(self._summary, rows, notes)

    def __repr__(self) -> str:
        return self._report().text()

    def _repr_html_(self) -> str:
        return self._report().html()

    # Pickles hold plain data alone, so that the classes behind a fit are free to change.

    def __getstate__(self) -> dict[str, Any]:
        state = {k: v for k, v in vars(self).items() if k not in ("_likelihood", "_model")}
        state |= {"version": VERSION, "problem": None}
        if (likelihood := self._likelihood) is not None:
            kind = next(name for name, each in LIKELIHOODS.items() if each is type(likelihood))
            with suppress(Exception):  # of any class, from the user's objects
                state["problem"] = pickle.dumps(
                    (kind, likelihood.arguments, likelihood.estimate._asdict())
                )
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if (version := state.pop("version")) > VERSION:
            raise ValueError(f"this fit has version {version} of the format; upgrade cqnam")
        problem, self._likelihood, self._model = state.pop("problem"), None, None
        vars(self).update(state)
        with suppress(Exception):  # there is none, or its functions cannot be found here
            kind, arguments, estimate = pickle.loads(problem)
            likelihood = LIKELIHOODS[kind](**arguments)
            likelihood.estimate, likelihood.box = Estimate(**estimate), estimate["box"]
            self._likelihood = likelihood


def ends_of(path: Path, level: float) -> tuple[float, float]:
    threshold = path.likelihood.quantile(level) ** 2
    return float(end(path, -1, threshold)), float(end(path, 1, threshold))
