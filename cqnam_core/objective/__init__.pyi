from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

class Stop(BaseException): ...

class Meter:
    lookahead: Any
    salvage: Callable[[], Any] | None
    def __init__(self, maxfev: int | None = None, maxtime: float | None = None) -> None: ...
    @property
    def nfev(self) -> int: ...
    @property
    def njev(self) -> int: ...
    @property
    def nhev(self) -> int: ...

class Objective:
    maxcv: float
    @property
    def n(self) -> int: ...
    @property
    def meter(self) -> Meter: ...
    @property
    def noise(self) -> float: ...
    @property
    def accuracy(self) -> float: ...
    def value_error(self, f: float) -> float: ...
    def confine(self, lower: NDArray[np.float64], upper: NDArray[np.float64]) -> None: ...

class Jacobian:
    @property
    def m(self) -> int: ...
    @property
    def n(self) -> int: ...
    def export(self) -> Any: ...

class DenseJacobian(Jacobian):
    def __init__(self, m: int, n: int, name: str = "jac") -> None: ...

class SparseJacobian(Jacobian):
    def __init__(self, m: int, n: int, matrix: Any = None, name: str = "jac") -> None: ...
    def by_columns(self) -> Any: ...

class OperatorJacobian(Jacobian):
    def __init__(self, m: int, n: int, meter: Meter) -> None: ...

class WrongShape:
    message: str
    def __init__(self, message: str) -> None: ...

def conform(returned: Any, ydata: NDArray[np.float64]) -> NDArray[Any] | WrongShape: ...

class VectorFunction:
    @property
    def m(self) -> int: ...
    @property
    def n(self) -> int: ...
    @property
    def meter(self) -> Meter: ...

class PythonVectorFunction(VectorFunction):
    name: str
    def __init__(
        self,
        meter: Meter,
        m: int,
        n: int,
        fun: Callable[..., Any],
        jac: Any = None,
        first_value: Any = None,
        first_jacobian: Any = None,
    ) -> None: ...

class ModelResiduals(PythonVectorFunction):
    def __init__(
        self,
        meter: Meter,
        n: int,
        f: Callable[..., Any],
        xdata: Any,
        ydata: NDArray[np.float64],
        weights: NDArray[np.float64] | None = None,
    ) -> None: ...

class CompiledVectorFunction(VectorFunction):
    def __init__(
        self,
        meter: Meter,
        m: int,
        n: int,
        address: int,
        context: int,
        has_jacobian: bool,
        owner: object,
    ) -> None: ...

class VectorEvaluator(Objective):
    def __init__(self, function: VectorFunction, counted: bool = True) -> None: ...
    @property
    def m(self) -> int: ...

class VectorDifferences:
    def __init__(
        self,
        evaluator: VectorEvaluator,
        jacobian: Jacobian,
        scheme: str,
        relative: NDArray[np.float64] | None = None,
    ) -> None: ...

_Limit = float | NDArray[np.float64]

class Block:
    def __init__(
        self,
        jacobian: Jacobian,
        function: VectorFunction | None = None,
        matrix: Any = None,
        box: tuple[NDArray[np.float64], NDArray[np.float64]] | None = None,
        scheme: str | None = None,
        relative: NDArray[np.float64] | None = None,
    ) -> None: ...
    @property
    def m(self) -> int: ...

class Constraints:
    def __init__(
        self, meter: Meter, n: int, blocks: list[Block], limits: list[tuple[_Limit, _Limit, _Limit]]
    ) -> None: ...
    @property
    def m(self) -> int: ...
    @property
    def n(self) -> int: ...

def is_point(x: object) -> bool: ...
def open_capsule(capsule: object) -> tuple[str, int, int]: ...

class Function:
    @property
    def n(self) -> int: ...
    @property
    def meter(self) -> Meter: ...
    @property
    def joint(self) -> bool: ...

class PythonFunction(Function):
    def __init__(
        self,
        meter: Meter,
        n: int,
        fun: Callable[..., object],
        jac: Callable[..., object] | Literal[True] | None = None,
        args: tuple[object, ...] = (),
    ) -> None: ...

class CompiledFunction(Function):
    def __init__(
        self, meter: Meter, n: int, address: int, data: int, joint: bool, owner: object
    ) -> None: ...
    def aim(self, address: int, data: int) -> None: ...

class Evaluator(Objective):
    def __init__(self, function: Function, accuracy: float = 0) -> None: ...

class Differences(Objective):
    def __init__(
        self,
        evaluator: Evaluator,
        scheme: str,
        absolute: NDArray[np.float64] | None = None,
        relative: NDArray[np.float64] | None = None,
    ) -> None: ...

class Hessian:
    def __init__(self, objective: Objective, central: bool = False) -> None: ...
    def known_operator(self) -> object: ...
    def fetch_operator(self) -> object: ...
    @property
    def n(self) -> int: ...

class HessianProducts(Hessian):
    def __init__(
        self, objective: Objective, function: Callable[..., object], args: tuple[object, ...] = ()
    ) -> None: ...

class ComplexStep(HessianProducts):
    def __init__(
        self,
        objective: Objective,
        function: Callable[..., object],
        args: tuple[object, ...] = (),
        joint: bool = False,
    ) -> None: ...

class HessianMatrix(HessianProducts):
    def at(self, x: NDArray[np.float64], may_call: bool) -> object: ...

class UpdatedHessian(HessianMatrix):
    def __init__(self, objective: Objective, strategy: object) -> None: ...

_Array = NDArray[np.float64]

class Halted(Exception): ...

class Program:
    has_differences: bool
    feasible_below: float
    def __init__(self, objective: Objective, constraints: Constraints, sparse: bool) -> None: ...
    @property
    def n(self) -> int: ...
    @property
    def m(self) -> int: ...
    @property
    def objective(self) -> Objective: ...
    @property
    def meter(self) -> Meter: ...
    @property
    def sparse(self) -> bool: ...
    @property
    def best_violation(self) -> float: ...
    @property
    def keeps(self) -> bool: ...
    @property
    def has_rough_jacobian(self) -> bool: ...
    def position(self) -> _Array: ...
    def limits(self) -> tuple[_Array, _Array, _Array, _Array, NDArray[np.bool_]]: ...
    def scaling(self) -> tuple[_Array, float, _Array]: ...
    def iterate(self) -> tuple[_Array, float, _Array, _Array, Any, _Array]: ...
    def known_constraints(self, x: _Array) -> _Array: ...
    def rounding(self) -> tuple[float, _Array]: ...
    def constraints_at(self, x: _Array) -> _Array | None: ...
    def objective_at(self, x: _Array, c: _Array) -> float: ...
    def derivatives_at(self, x: _Array, f: float, c: _Array) -> tuple[_Array, Any] | None: ...
    def jacobian_at(self, x: _Array, c: _Array) -> Any: ...
    def count_hessian(self) -> None: ...

class Lagrangian(Objective):
    @property
    def first_slope(self) -> float: ...

class Restriction(Evaluator):
    def inherit(self, derived: bool, tolerance: float, errors: NDArray[np.float64]) -> None: ...

LOSSES: tuple[str, ...]

class SumOfSquares(Objective):
    def __init__(
        self,
        function: VectorFunction,
        jacobian: Jacobian,
        scheme: str | None = None,
        relative_step: NDArray[np.float64] | None = None,
        loss: str | Callable[..., Any] = "linear",
        loss_scale: float = 1,
        accuracy: float = 0,
    ) -> None: ...
    @property
    def jacobian(self) -> Jacobian: ...
    def lift_limits(self) -> None: ...
    def residuals(self, x: NDArray[np.float64]) -> NDArray[np.float64]: ...
    def linearise(
        self, x: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64] | None, NDArray[np.float64] | None]: ...

def announce_differences(
    objective: SumOfSquares, scheme: str, relative_step: NDArray[np.float64] | None
) -> None: ...
