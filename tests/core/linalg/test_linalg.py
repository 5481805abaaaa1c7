"""The vector and matrix kernels and the eigensplit, against NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SIZES, assert_close, generators, symmetric

from cqnam_core import bindings
from cqnam_core.linalg import Eigensolver

SHAPES = [(1, 1), (5, 3), (12, 12), (13, 12), (72, 2), (73, 2), (60, 40)]


def random_basis(rng, shape):
    return np.asfortranarray(rng.standard_normal(shape))


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("size", [0, 1e-300, 1e-160, 1, 1e160, 1e300])
def test_norm_neither_overflows_nor_underflows(rng, n, size):
    x = rng.standard_normal(n)
    assert_close(bindings.norm(size * x), size * np.linalg.norm(x), 1e-14)


@pytest.mark.parametrize("shape", SHAPES)
def test_products_with_a_basis(rng, shape):
    basis = random_basis(rng, shape)
    x, weights = rng.standard_normal(shape[0]), rng.standard_normal(shape[1])
    assert_close(bindings.project(basis, x), basis.T @ x)
    assert_close(bindings.combine(basis, weights), basis @ weights)
    assert_close(bindings.gram(basis), basis @ basis.T)


@pytest.mark.parametrize("shape", [(5, 3), (60, 40)])
def test_gram_schmidt_is_orthogonal_for_a_vector_nearly_in_the_span(rng, shape):
    n, k = shape
    q = np.linalg.qr(rng.standard_normal((n, k + 1)))[0]
    basis = np.asfortranarray(q[:, :k])
    x = basis @ rng.standard_normal(k) + 1e-9 * q[:, k]
    assert_close(bindings.orthonormalise(basis, x), 1e-9, 1e-5)
    assert np.abs(basis.T @ x).max() < 1e-14
    assert_close(x, q[:, k], 1e-4)


@pytest.mark.parametrize("shape", SHAPES)
def test_qr_gives_numpys_q(rng, shape):
    basis = random_basis(rng, shape)
    expected = np.linalg.qr(basis)[0]
    assert bindings.orthonormalise_columns(basis)
    assert_close(basis, expected)


@pytest.mark.parametrize("shape", [*SHAPES, (3, 5)])
@pytest.mark.parametrize("size", [1e-300, 1, 1e300])
def test_reflectors_give_numpys_triangle(rng, shape, size):
    matrix, x = random_basis(rng, shape), rng.standard_normal(shape[0])
    q, r = np.linalg.qr(matrix, mode="complete")
    factors, image = size * matrix, x.copy()
    bindings.triangularise(factors, image)
    assert_close(np.triu(factors) / size, r)
    assert_close(image, q.T @ x)


@given(generators, st.integers(1, 10), st.integers(0, 2), st.sampled_from([1e-200, 1, 1e200]))
def test_the_svd_holds_at_any_rank_and_in_any_units(rng, k, extra, unit):
    matrix = rng.standard_normal((k + extra, k)) * rng.choice([0, 1e-17, 1e-8, 1, 1, 1], k)
    matrix = matrix[:, rng.integers(k, size=k)] if rng.random() < 0.3 else matrix
    left, values, right = bindings.svd(np.asfortranarray(unit * matrix))
    assert np.allclose(values / unit, np.linalg.svd(matrix)[1], 0, 1e-13)
    assert np.allclose(left * (values / unit) @ right, matrix, 0, 1e-13)
    assert np.allclose([left.T @ left, right @ right.T], np.eye(k), 0, 1e-13)


@pytest.mark.parametrize("n", [*SIZES, 4, 5, 6])
@given(rng=generators)
def test_eigensplit_sorts_numpys_eigenpairs_by_magnitude(n, rng):
    matrix = symmetric(rng, rng.standard_normal(n))
    values, vectors, _ = bindings.eigensplit(Eigensolver(n), matrix, 0)
    assert_close(values, sorted(np.linalg.eigvalsh(matrix), key=abs, reverse=True))
    assert_close(vectors.T @ vectors, np.eye(n), 1e-11)
    assert_close(vectors * values @ vectors.T, matrix, 1e-11)


@given(generators, st.integers(1, 15), st.integers(0, 15), st.sampled_from([1e-100, 1, 1e100]))
def test_eigensplit_finds_the_rank_in_any_units(rng, rank, flat, unit):
    stiff = rng.choice([-1, 1], rank) * 10 ** rng.uniform(-6, 0, rank)
    matrix = symmetric(rng, unit * np.r_[stiff, np.zeros(flat)])
    _, vectors, found = bindings.eigensplit(Eigensolver(rank + flat), matrix, 1e-11)
    assert found == rank
    assert np.all(np.abs(matrix @ vectors[:, rank:]) < 1e-12 * unit)


def test_the_split_drops_an_eigenvalue_at_the_ratio_itself():
    matrix = np.asfortranarray(np.diag([0.25, -4.0, 1.0]))
    ranks = [bindings.eigensplit(Eigensolver(3), matrix, r)[2] for r in (0.06, 0.0625, 0.25)]
    assert ranks == [3, 2, 1]


def test_the_zero_matrix_has_rank_zero():
    assert bindings.eigensplit(Eigensolver(3), np.zeros((3, 3), order="F"), 1e-11)[2] == 0


def test_one_workspace_serves_every_smaller_order(rng):
    solver = Eigensolver(30)
    for n in (30, 1, 7, 30):
        values = np.arange(n, 0.0, -1)
        assert_close(bindings.eigensplit(solver, symmetric(rng, values), 0)[0], values)
    with pytest.raises(ValueError, match="capacity"):
        bindings.eigensplit(solver, np.eye(31, order="F"), 0)


@pytest.mark.parametrize("entry", [np.nan, np.inf])
def test_eigensplit_reads_the_lower_triangle_and_refuses_what_is_not_finite(entry):
    matrix = np.eye(3, order="F")
    matrix[0, 2] = entry
    assert_close(bindings.eigensplit(Eigensolver(3), matrix, 0)[0], np.ones(3))
    with pytest.raises(np.linalg.LinAlgError):
        bindings.eigensplit(Eigensolver(3), np.asfortranarray(matrix.T), 0)


@pytest.mark.parametrize("x", [[1.0, 2.0], np.ones(2, "f4"), np.ones(4)[::2], np.ones(2, ">f8")])
def test_kernels_refuse_memory_that_they_would_misread(x):
    with pytest.raises(ValueError, match="float64"):
        bindings.norm(x)


def test_a_workspace_too_large_to_address_is_a_memory_error():
    with pytest.raises(MemoryError, match="working memory"):
        Eigensolver(2**30)
