"""Compiled functions: telling them from Python's, checking their types, and finding their data."""

import ctypes
import re
from functools import lru_cache
from types import FunctionType
from typing import Any, NamedTuple, NoReturn

import numpy as np

from cqnam._checks import Array, real_array, shown
from cqnam_core.objective import Stop, open_capsule

OBJECTIVE = "int f(int n, double *x, double *value, double *gradient, void *data)"
RESIDUALS = "int f(int m, int n, double *x, double *residuals, double *jacobian, void *data)"
# The same without names, spaces or `const`. The data may be a pointer to anything.
PATTERNS = {
    OBJECTIVE: re.compile(r"int\(int,(double\*,){3}[^,]+\*\)"),
    RESIDUALS: re.compile(r"int\(int,int,(double\*,){3}[^,]+\*\)"),
}
CTypesFunction = ctypes.CFUNCTYPE(None).__mro__[1]
NEEDS_GIL = 4  # the flag that ctypes gives the functions of a PyDLL


class Compiled(NamedTuple):
    """A C function and its data, by their addresses, with whatever keeps both alive."""

    address: int
    data: int
    owner: object

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "a compiled fun cannot be sent to another process, so workers must be a count or an "
            "executor of threads"
        )

    def with_args(self, args: tuple[Any, ...], name: str = "args") -> "Compiled":
        """The same function, with `data` pointing to the one entry of `args`, if there is one."""
        if not args:
            return self
        if self.data:
            raise ValueError(f"{name} must be empty, since the compiled fun has its data already")
        if len(args) > 1:
            raise ValueError(
                f"{name} must have one entry for a compiled fun, which gets its address as `data`, "
                f"but it has {len(args)}; put them in one array or structure"
            )
        data, owner = address_of(args[0], name)
        return Compiled(self.address, data, (self.owner, owner))


def as_compiled(fun: Any, prototype: str) -> Compiled | None:
    """`fun`, once its type is checked; or None if it is not compiled."""
    if type(fun) is Compiled:
        return fun
    if (found := inspect_compiled(fun)) is None:
        return None
    signature, address, data = found
    if not fits(signature, prototype):
        raise TypeError(
            f"a compiled fun must have the type `{prototype}`, but its type is `{signature}`"
        )
    if not address:
        raise ValueError("a compiled fun must point to a function, but it is a null pointer")
    return Compiled(address, data, fun)


def inspect_compiled(fun: Any) -> tuple[str, int, int] | None:
    """Its C type, its address and that of its data; or None if it is not compiled."""
    kind = type(fun)
    if kind is FunctionType:
        return None
    if kind.__name__ == "LowLevelCallable" and isinstance(fun, tuple):
        return open_capsule(tuple.__getitem__(fun, 0))
    if isinstance(fun, CTypesFunction):
        return from_ctypes(fun)
    if kind.__name__ == "CFunc" and kind.__module__.startswith("numba."):
        return from_ctypes(fun.ctypes)
    if is_cffi(fun):
        return cffi().typeof(fun).cname.replace("(*)", "", 1), cffi_address(fun), 0
    return None


def check_compiled_jac(jac: Any) -> Any:
    """True if the function writes its derivatives; else a scheme of differences, or None."""
    if jac is True or jac is np.True_:
        return True
    if jac is None or jac is False or jac is np.False_:
        return None
    if isinstance(jac, str) and jac in ("2-point", "3-point"):
        return jac
    raise (ValueError if isinstance(jac, str) else TypeError)(
        "jac must be True if the compiled fun writes its derivatives, and otherwise None, "
        f"'2-point' or '3-point', but it is {shown(jac)}"
    )


@lru_cache(64)
def fits(signature: str, prototype: str) -> bool:
    return bool(PATTERNS[prototype].fullmatch(re.sub(r"\bconst\b|\s", "", signature)))


def from_ctypes(function: Any) -> tuple[str, int, int]:
    if function.argtypes is None:
        raise TypeError("a fun from ctypes must have its argtypes set, so that they can be checked")
    if function._flags_ & NEEDS_GIL:
        raise TypeError("a compiled fun is called without the GIL, so it cannot be from a PyDLL")
    address = ctypes.c_void_p.from_buffer(function).value or 0
    return ctypes_signature(function.restype, *function.argtypes), address, 0


@lru_cache(64)
def ctypes_signature(*kinds: Any) -> str:
    returned, *parameters = map(c_name, kinds)
    return f"{returned} ({', '.join(parameters)})"


def c_name(kind: Any) -> str:
    """A type of ctypes, as C writes it."""
    if kind is None:
        return "void"
    if isinstance(getattr(kind, "_type_", None), type):
        return c_name(kind._type_) + " *"
    if getattr(kind, "_dtype_", None) == np.float64:  # from numpy.ctypeslib.ndpointer
        return "double *"
    return re.sub("_p$", " *", getattr(kind, "__name__", "?").removeprefix("c_"))


def is_cffi(value: Any) -> bool:
    return type(value).__module__ == "_cffi_backend" and hasattr(value, "__enter__")


@lru_cache(1)
def cffi() -> Any:
    from importlib import import_module

    return import_module("_cffi_backend").FFI()


def cffi_address(pointer: Any) -> int:
    if cffi().typeof(pointer).kind in ("struct", "union"):
        pointer = cffi().addressof(pointer)
    return int(cffi().cast("uintptr_t", pointer))


def address_of(value: Any, name: str) -> tuple[int, object]:
    """Where a pointer points, or where any other value is kept; and what owns that memory."""
    if is_cffi(value):
        return cffi_address(value), value
    if isinstance(value, ctypes._Pointer | ctypes.c_void_p):
        return ctypes.cast(value, ctypes.c_void_p).value or 0, value
    if isinstance(value, ctypes.Structure | ctypes.Array | ctypes._SimpleCData):
        return ctypes.addressof(value), value
    array = plain_memory(value, name)
    return array.ctypes.data, array


def plain_memory(value: Any, name: str) -> Any:
    """A C-contiguous array. NumPy's own values keep their type, and all others become float64."""
    array = value if isinstance(value, np.ndarray | np.generic) else real_array(name, value)
    if array.dtype.hasobject:
        raise TypeError(f"{name} must hold numbers for a compiled fun, but it is {shown(value)}")
    return np.require(np.asarray(array), requirements=["C", "A"])


def call_objective(function: Compiled, joint: bool, x: Array) -> Any:
    """Call it as one in Python would be called, which workers and checkpoints need."""
    value, gradient = np.full(1, np.nan), np.full(x.size, np.nan) if joint else None
    call(function, [x.size], [x, value, gradient])
    return (value[0], gradient) if joint else value[0]


def call_residuals(function: Compiled, m: int, x: Array) -> Array:
    residuals = np.full(m, np.nan)
    call(function, [m, x.size], [x, residuals, None])
    return residuals


def call(function: Compiled, sizes: list[int], arrays: list[Array | None]) -> None:
    kind = ctypes.CFUNCTYPE(*[ctypes.c_int] * (1 + len(sizes)), *[ctypes.c_void_p] * 4)
    addresses = [None if array is None else array.ctypes.data for array in arrays]
    if kind(function.address)(*sizes, *addresses, function.data):
        raise Stop
