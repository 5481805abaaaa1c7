"""What a user's function returns, as bytes and back. Reading runs no code, unlike unpickling.

array    "a"; its type's place in TYPES (1 byte); its dimensions' number (1) and sizes (8 each);
         its entries, row by row
pair     "p"; two values
sparse   "s"; four arrays: the shape, and the entries, columns and starts of the rows
"""

import io
import math
import struct
from typing import Any

import numpy as np

TYPES = tuple(map(np.dtype, ("<f8", "<f4", "<f2", "<c16", "<c8", "<i8")))


def encode(value: Any) -> bytes | None:
    """None if the value is not made of numbers, as a LinearOperator is not."""
    if hasattr(value, "tocsr"):
        rows = value.tocsr()
        return joined(b"s", np.array(rows.shape), rows.data, rows.indices, rows.indptr)
    try:
        if isinstance(value, tuple | list) and len(value) == 2 and np.size(value[0]) == 1:
            return joined(b"p", *value)  # perhaps a value and a gradient, which make no one array
        array = (
            np.ma.filled(value.astype(float), np.nan) if np.ma.isMA(value) else np.asarray(value)
        )
        if array.dtype.kind not in "fciub":
            return None
    except (TypeError, ValueError):
        return None
    kind = array.dtype.newbyteorder("<")
    if kind not in TYPES:
        kind = np.dtype({"i": "<i8", "c": "<c16"}.get(kind.kind, "<f8"))
    head = struct.pack(f"<cBB{array.ndim}Q", b"a", TYPES.index(kind), array.ndim, *array.shape)
    return head + array.astype(kind, copy=False).tobytes()


def joined(tag: bytes, *values: Any) -> bytes | None:
    parts = [part for part in map(encode, values) if part is not None]
    return b"".join([tag, *parts]) if len(parts) == len(values) else None


def decode(data: bytes) -> Any:
    """The value, in memory of its own. Raises ValueError if the bytes are not from `encode`."""
    try:
        return read(io.BytesIO(data))
    except (struct.error, IndexError, TypeError, OverflowError, RecursionError) as error:
        raise ValueError(str(error)) from None


def read(stream: io.BytesIO) -> Any:
    tag = stream.read(1)
    if tag == b"p":
        return read(stream), read(stream)
    if tag == b"s":
        from scipy.sparse import csr_array

        shape, *arrays = (read(stream) for _ in range(4))
        matrix = csr_array(tuple(arrays), shape=tuple(shape))
        matrix.check_format()
        return matrix
    if tag != b"a":
        raise ValueError(f"no value begins with {tag!r}")
    kind, dimensions = struct.unpack("<BB", stream.read(2))
    shape = struct.unpack(f"<{dimensions}Q", stream.read(8 * dimensions))
    entries = np.frombuffer(stream.read(math.prod(shape) * TYPES[kind].itemsize), TYPES[kind])
    return entries.reshape(shape).copy()[()]


def parts_of(value: Any) -> list[Any]:
    """The arrays and sparse matrices that a decoded value is made of."""
    return [part for half in value for part in parts_of(half)] if type(value) is tuple else [value]
