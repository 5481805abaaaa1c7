"""The options of `trust-constr`, which include SciPy's."""

from cqnam._checks import count, flag, number, one_of
from cqnam._methods.constrained_options import IpmOptions
from cqnam._methods.options import option

positive = number(0, strict=True)


class TrustConstrOptions(IpmOptions):
    """The options of `trust-constr`. It takes all of SciPy's."""

    initial_tr_radius: float = option(1.0, positive, "the first radius, in the scaled problem")
    initial_constr_penalty: float = option(
        1.0, positive, "the merit function's first weight on the violation, in the scaled problem"
    )
    initial_barrier_tolerance: float = option(
        1.0, positive, "the error at which the first barrier problem is solved; it falls with μ"
    )
    verbose: int = option(0, count(0), "above 0, as `disp`; see `history` for the iterations")
    barrier_tol: float = option(
        1e-8, number(0), "accepted and unused: `gtol` bounds each multiplier times its slack"
    )
    sparse_jacobian: bool | None = option(
        None, flag, "accepted and unused: the solve is sparse if any derivative is"
    )
    factorization_method: str | None = option(
        None,
        one_of("normalequation", "augmentedsystem", "qrfactorization", "svdfactorization"),
        "accepted and unused: the augmented system is factored, and copes with dependent rows",
    )

    def check_together(self) -> None:
        self.disp = self.disp or self.verbose > 0
