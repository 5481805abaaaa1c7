"""The passes over sparse matrices, against their dense twins."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from support import assert_close, generators

from cqnam import least_squares
from cqnam_core.linalg import Compressed
from cqnam_core.objective import SparseJacobian

sizes = st.integers(1, 7)


def with_gaps(rng, m, n):
    return rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.5)


@given(generators, sizes, sizes)
def test_scaling(rng, m, n):
    dense, rows, columns = with_gaps(rng, m, n), rng.normal(size=m), rng.normal(size=n)
    matrix = sparse.csc_array(dense)
    matrix.data = Compressed(matrix).scaled(columns, rows)
    assert_close(matrix.toarray(), rows[:, None] * dense * columns)


@given(generators, sizes)
def test_the_residual_from_one_triangle(rng, n):
    upper, (right, shift, v) = np.triu(with_gaps(rng, n, n)), rng.normal(size=(3, n))
    whole = upper + np.triu(upper, 1).T - np.diag(shift)
    assert_close(Compressed(sparse.csc_array(upper)).residual(right, shift, v), right - whole @ v)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil"])
@given(generators, sizes, sizes)
def test_a_jacobian_is_read_from_any_form(form, rng, m, n):
    dense = with_gaps(rng, m, n)
    columns = SparseJacobian(m, n, sparse.coo_array(dense).asformat(form)).by_columns()
    assert columns.has_canonical_format
    assert (columns.toarray() == dense).all()


def test_repeated_entries_are_summed_in_a_copy():
    given = sparse.csr_array(([1, 2, 4], [1, 0, 1], [0, 3, 3]), shape=(2, 2))
    assert SparseJacobian(2, 2, given).by_columns().data.tolist() == [2, 5]
    assert given.indices.tolist() == [1, 0, 1]


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_array])
@pytest.mark.parametrize(
    ("part", "place", "value"),
    [("indices", 1, 3), ("indices", 0, -1), ("indptr", 1, 9), ("indptr", 0, -2), ("indptr", 2, 0)],
)
def test_damaged_indices_are_refused(form, part, place, value):
    matrix = form(np.eye(3))
    getattr(matrix, part)[place] = value
    with pytest.raises(ValueError, match="indices that do not fit"):
        SparseJacobian(3, 3, matrix)


def test_complex_entries_are_refused():
    with pytest.raises(TypeError, match="jac must return real"):
        least_squares(lambda x: x, [1.0, 2], lambda x: sparse.csr_array(1j * np.eye(2)))
