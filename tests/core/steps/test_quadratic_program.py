"""The dual active-set method, against the optimality conditions that define its answer."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_close, generators, positive_definite

from cqnam_core.bindings import revise_program
from cqnam_core.curvature import DampedBFGS
from cqnam_core.steps import QuadraticProgram


def random_program(rng, n, m):
    """With equalities, ranges, one-sided and repeated rows, which may contradict each other."""
    normals = rng.normal(size=(n, m))
    normals[:, rng.random(m) < 0.2] = normals[:, :1]
    normals = np.asfortranarray(normals / np.linalg.norm(normals, axis=0))
    low = rng.normal(size=m + n) - 0.5
    high = low + rng.choice([0, 1, np.inf], m + n, p=[0.15, 0.35, 0.5])
    low[rng.random(m + n) < 0.2] = -np.inf
    return (
        positive_definite(rng, n),
        5 * rng.normal(size=n),
        normals,
        low,
        high,
        rng.uniform(1, 50, m),
    )


def assert_optimal(d, v, matrix, g, normals, low, high, caps):
    rows = np.hstack([normals, np.eye(g.size)])
    values, caps = d @ rows, np.r_[caps, np.full(g.size, np.inf)]
    np.testing.assert_allclose(g + matrix @ d + rows @ v, 0, atol=1e-9)
    assert (np.abs(v) <= caps + 1e-9).all()
    assert (values[v > 1e-9] >= high[v > 1e-9] - 1e-9).all()
    assert (values[v < -1e-9] <= low[v < -1e-9] + 1e-9).all()
    assert (v[values > high + 1e-9] == caps[values > high + 1e-9]).all()
    assert (v[values < low - 1e-9] == -caps[values < low - 1e-9]).all()


@settings(max_examples=150)
@given(generators, st.sampled_from([1, 2, 5, 13, 30]), st.sampled_from([0, 1, 4, 40]))
def test_each_solve_is_optimal_whatever_working_set_the_last_one_left(rng, n, m):
    solver = QuadraticProgram(n, m)
    for _ in range(3):
        program = random_program(rng, n, m)
        assert_optimal(*solver.minimise(*program), *program)


@settings(max_examples=60)
@given(generators, st.sampled_from([2, 5, 13, 30]), st.sampled_from([0, 1, 4]))
def test_a_revised_factor_solves_the_program_of_the_updated_model(rng, n, m):
    """Along steps that keep some variables at their bounds, with curvature of either sign."""
    solver, model, x = QuadraticProgram(n, m), DampedBFGS(n, self_scaling=True), np.zeros(n)
    truth, matrix = positive_definite(rng, n), model.export()
    _, g, _, low, high, caps = random_program(rng, n, m)
    for _ in range(6):
        low[m:], high[m:] = -x, 1 - x
        program = g + rng.normal(size=n), random_program(rng, n, m)[2], low, high, caps
        d, v = solver.minimise(matrix, *program)
        assert_optimal(d, v, model.export(), *program)
        s = (x + d).clip(0, 1) - x
        if np.abs(s).max() > 1e-6:
            assert revise_program(solver, model, s, rng.choice([1, 1, 0.05, -1]) * (truth @ s))
            x, matrix = x + s, None


def test_a_factor_that_disagrees_with_the_model_is_not_revised(rng):
    solver, (_, *program) = QuadraticProgram(4, 1), random_program(rng, 4, 1)
    solver.minimise((1 + 1e-6) * np.eye(4).T, *program)
    assert not revise_program(solver, DampedBFGS(4), np.ones(4), np.ones(4))


def test_a_step_with_less_curvature_than_the_model_softens_all_of_it():
    model, axes = DampedBFGS(3, self_scaling=True), np.eye(3)
    for axis, curvature, diagonal in [(0, 8, [8, 8, 8]), (1, 6, [6, 6, 6]), (0, 1, [1, 3, 3])]:
        model.update(axes[axis], curvature * axes[axis])
        assert_close(model.export(), np.diag(diagonal))


def test_an_indefinite_matrix_is_refused(rng):
    _, *rest = random_program(rng, 3, 2)
    assert QuadraticProgram(3, 2).minimise(np.diag([1.0, -1, 1]).T, *rest) is None


@given(generators)
def test_damped_bfgs_meets_the_secant_equation_or_stays_definite(rng):
    model, truth = DampedBFGS(5), np.diag(rng.uniform(1, 2, 5))
    s = rng.normal(size=5)
    model.update(s, truth @ s)
    assert_close(model.export() @ s, truth @ s)
    greatest = np.linalg.eigvalsh(model.export())[-1]
    for s in rng.normal(size=(10, 5)):
        model.update(s, -truth @ s)
        values = np.linalg.eigvalsh(model.export())
        assert 0 < values[0] < values[-1] <= greatest * (1 + 1e-12)
