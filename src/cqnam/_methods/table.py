"""The table of methods. A new method is one driver in the core and one line here."""

from typing import Literal, NamedTuple

from cqnam._checks import physical_memory, shown, suggestion
from cqnam._methods import constrained_options as constrained
from cqnam._methods import first_order_options as first_order
from cqnam._methods import options
from cqnam._methods import second_order_options as second
from cqnam._methods.borrowed import BORROWED, BORROWED_WITH_ROWS
from cqnam._methods.by_values_options import (
    NelderMeadOptions,
    PowellOptions,
    QuadraticModelsOptions,
)
from cqnam._methods.ipalm_options import IpalmOptions
from cqnam._methods.least_change_options import LeastChangeOptions
from cqnam._methods.reduced_sqp_options import ReducedSqpOptions
from cqnam._methods.sampling_options import SamplingOptions
from cqnam._methods.trust_constr_options import TrustConstrOptions


class Method(NamedTuple):
    name: str
    driver: str  # its class in cqnam_core.methods; empty if it has only the constrained form
    options: type[options.Options]
    matrices: int = 0  # how many n-by-n arrays it holds at any size
    # With no gradient given: the scheme of differences, and its step if the method fixes one.
    scheme: str = "adaptive"
    relative_step: float | None = None
    bounds: bool = False  # whether it can honour them
    # The second derivatives that it takes. One that makes its own estimates takes only exact ones.
    hessian: Literal["none", "exact", "any"] = "none"
    constrained: str = ""  # module.function within cqnam._constrained, if it takes constraints
    bounds_only: bool = False  # whether that driver takes no constraints but bounds
    by_values: bool = False  # whether it has no use for a gradient

    @property
    def examines(self) -> bool:
        """Whether its runs examine the curvature, as those of the defaults do."""
        return self.name in ("cqnam", CONSTRAINED_DEFAULT.name)

    @property
    def takes_rows(self) -> bool:
        return (bool(self.constrained) and not self.bounds_only) or self.name in BORROWED_WITH_ROWS


def with_constraints(
    name: str, driver: str, its_options: type[options.Options], matrices: int = 0
) -> Method:
    return Method(name, "", its_options, matrices, bounds=True, hessian="exact", constrained=driver)


METHODS = {
    method.name: method
    for method in (
        Method("cqnam", "Cqnam", options.DefaultOptions, bounds=True, hessian="exact"),
        Method("cqnam-paper", "PaperCqnam", options.PaperOptions, 3, "3-point", 1e-7),
        Method("bfgs", "Bfgs", options.QuasiNewtonOptions, 2),
        Method("l-bfgs", "LimitedMemory", options.LimitedMemoryOptions),
        Method("l-bfgs-b", "LimitedMemory", options.LimitedMemoryOptions, bounds=True),
        Method("dfp", "Dfp", second.DfpOptions, 2),
        Method("broyden", "Broyden", second.BroydenOptions, 2),
        Method("sr1", "Sr1", second.TrustRegionOptions, 1),
        Method("newton", "Newton", options.LineSearchOptions, 4, hessian="any"),
        Method("newton-cg", "NewtonCg", options.LineSearchOptions, hessian="any"),
        Method("dogleg", "Dogleg", second.TrustRegionOptions, 4, hessian="any"),
        Method("trust-ncg", "TrustNcg", second.TrustRegionOptions, hessian="any"),
        Method("trust-exact", "TrustExact", second.ExactStepOptions, 4, hessian="any"),
        Method("least-change", "LeastChange", LeastChangeOptions),
        Method("cg", "ConjugateGradients", options.ConjugateGradientOptions),
        Method("gradient-descent", "GradientDescent", first_order.FirstOrderOptions),
        Method("heavy-ball", "HeavyBall", first_order.MomentumOptions),
        Method("nesterov", "Nesterov", first_order.MomentumOptions),
        Method(
            "radam",
            "Radam",
            first_order.RadamOptions,
            bounds=True,
            constrained="barrier.central_path.radam",
        ),
        Method("amgs", "Amgs", first_order.AmgsOptions),
        Method("nelder-mead", "NelderMead", NelderMeadOptions, 2, bounds=True, by_values=True),
        Method("powell", "Powell", PowellOptions, 3, bounds=True, by_values=True),
        Method(
            "quadratic-models",
            "QuadraticModels",
            QuadraticModelsOptions,
            32,
            bounds=True,
            by_values=True,
        ),
        with_constraints("sqp", "sqp.sqp", constrained.SqpOptions, 5),
        with_constraints("ipm", "barrier.ipm.ipm", constrained.IpmOptions),
        Method("ipalm", "", IpalmOptions, bounds=True, constrained="lagrangian.ipalm.ipalm"),
        Method(
            "gradient-sampling",
            "",
            SamplingOptions,
            20,
            bounds=True,
            constrained="sampling.drivers.gradient_sampling",
            bounds_only=True,
        ),
        Method(
            "sqp-gs", "", SamplingOptions, 20, bounds=True, constrained="sampling.drivers.sqp_gs"
        ),
        with_constraints(
            "trust-constr", "composite_step.trust_constr.trust_constr", TrustConstrOptions
        ),
        # Its matrices are n by m + n, and most while an SVD with its workspace aligns two bases.
        with_constraints(
            "reduced-sqp", "composite_step.reduced_sqp.reduced_sqp", ReducedSqpOptions, 14
        )._replace(bounds=False),
        *(Method(name, "", **fields) for name, fields in BORROWED.items()),
    )
}


ALIASES = {"slsqp": "sqp"}
# Stands for whichever of `sqp` and `ipm` suits the problem, until the run has chosen.
CONSTRAINED_DEFAULT = with_constraints("sqp or ipm", "drivers", constrained.DefaultOptions)

QUASI_NEWTON = ("cqnam", "bfgs", "dfp", "broyden", "sr1", "l-bfgs", "l-bfgs-b")
WARM = set(QUASI_NEWTON) - {"sr1"}  # which can begin with an earlier result's `hess_inv`
RESUMABLE = {*QUASI_NEWTON, "sqp", "ipm", CONSTRAINED_DEFAULT.name}  # from a checkpoint


def choose(name: str | None, has_constraints: bool = False) -> Method:
    """The method of that name in any letter case, or the default."""
    if name is None:
        return CONSTRAINED_DEFAULT if has_constraints else METHODS["cqnam"]
    if isinstance(name, str) and (key := ALIASES.get(name.lower(), name.lower())) in METHODS:
        return METHODS[key]
    raise ValueError(
        f"method must be one of {', '.join(METHODS)}, but it is {shown(name)}."
        + suggestion(name, METHODS)
    )


def check_size(method: Method, n: int) -> None:
    """Refuse a problem whose matrices cannot fit in memory."""
    if n >= 2**31:
        raise ValueError(f"x0 must have fewer than 2**31 entries, but it has {n}")
    needed = 8 * method.matrices * n * n
    if needed > physical_memory():
        raise ValueError(
            f"method {method.name!r} needs {needed / 1e9:.3g} GB for its matrices, since x0 has "
            f"{n} entries, and this machine has {physical_memory() / 1e9:.3g} GB. "
            "The defaults, 'cqnam' and with constraints 'ipm', need memory in proportion to n."
        )
