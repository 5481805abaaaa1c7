"""The collection of problems: every derivative, every minimum and every size."""

import dataclasses
import pickle

import numpy as np
import pytest
from support import assert_close

from cqnam import problems


@pytest.fixture(params=problems.names("scalable"))
def name(request):
    return request.param


def complex_step(function, x):
    return np.array([np.imag(function(x + 1e-30j * unit)) for unit in np.eye(len(x))]) / 1e-30


@pytest.mark.parametrize("n", [None, 12])
def test_the_gradient_is_exact(rng, name, n):
    problem = problems.get(name, n)
    for x in (problem.x0, problem.minimiser + rng.standard_normal(problem.n)):
        np.testing.assert_allclose(problem.jac(x), complex_step(problem.fun, x), rtol=1e-11)


@pytest.mark.parametrize("n", [None, 400])
def test_the_known_minimum_is_one(rng, name, n):
    problem = problems.get(name, n)
    assert problem.fun(problem.minimiser) == pytest.approx(problem.minimum, abs=1e-24)
    assert np.abs(problem.jac(problem.minimiser)).max() < 1e-11
    for move in rng.standard_normal((10, problem.n)):
        assert problem.fun(problem.minimiser + 1e-3 * move) > problem.minimum


def test_the_label_degenerate_means_a_singular_hessian(name):
    problem = problems.get(name)
    rank = np.linalg.matrix_rank(complex_step(problem.jac, problem.minimiser))
    assert ("degenerate" in problem.labels) == (rank < problem.n)


@pytest.mark.parametrize(
    ("name", "n", "value"),
    [
        ("extended-white-holst", 4, 2 * (100 * 2.728**2 + 2.2**2)),
        ("extended-tridiagonal-1", 4, 2 * (1 + 1)),
        ("extended-powell", 8, 2 * (49 + 5 + 1 + 160)),
        ("extended-hiebert", 2, 100 + 500**2),
        ("almost-perturbed-quartic", 3, 0.01 + 6 / 16),
        ("genrosnb", 3, 2.2**2 + 100 * (0.44**2 + 2.2**2)),
        ("polynomial-fit", 1, 101),
        ("polynomial-fit", 2, 101 + 2 * 50.5 + 33.835),
        ("zadachyn-1", 2, 1000 * 900**2 + 1e5),
        ("zadachyn-1", 4, 1000 * 900**2 + 1e5 + 97**2 + 96**2),
        ("zadachyn-2", 3, 100 + 10 * 14**2 + 14**4 + 100),
    ],
)
def test_values_at_the_start_in_closed_form(name, n, value):
    problem = problems.get(name, n)
    assert problem.n == n
    assert_close(problem.fun(problem.x0), value)


def test_a_problem_is_frozen_credited_and_pickles(name):
    problem = problems.get(name.upper())
    assert problem.name == name
    assert problem.source
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.n = 3
    assert not problem.x0.flags.writeable
    assert not problem.minimiser.flags.writeable
    assert pickle.loads(pickle.dumps(problem)).fun(problem.x0) == problem.fun(problem.x0)


def test_functions_take_lists_of_integers_of_the_right_length(name):
    problem = problems.get(name)
    np.testing.assert_array_equal(
        problem.jac([3] * problem.n), problem.jac(np.full(problem.n, 3.0))
    )
    with pytest.raises(ValueError, match="x must have shape"):
        problem.fun(np.ones(2 * problem.n))


def test_a_users_problem_must_have_a_minimiser_like_its_start():
    with pytest.raises(ValueError, match="minimiser must have the shape of x0"):
        problems.Problem(
            name="mine", fun=sum, jac=np.ones_like, x0=[1], minimiser=[0, 0], minimum=0
        )


@pytest.mark.parametrize(
    ("n", "error", "message"),
    [
        (6, ValueError, "a multiple of 4, such as 4 or 8, but it is 6"),
        (0, ValueError, "at least 4, but it is 0"),
        (-4, ValueError, "at least 4, but it is -4"),
        (4.5, ValueError, "a whole number"),
        (10**12, ValueError, "at most .* memory"),
        (10**400, ValueError, "at most .* memory"),
        (np.inf, ValueError, "at most .* memory"),
        ("4", TypeError, "a number"),
        (True, TypeError, "a number"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_bad_sizes(n, error, message):
    with pytest.raises(error, match=f"n for extended-powell must be {message}"):
        problems.get("extended-powell", n)


@pytest.mark.parametrize("word", ["extended_powel", "powell", "Extended Powell"])
def test_an_unknown_name_suggests_the_nearest(word):
    with pytest.raises(ValueError, match="Did you mean 'extended-powell'"):
        problems.get(word)


def test_a_name_like_no_other_points_to_the_list():
    with pytest.raises(ValueError, match="cqnam list"):
        problems.get("")
    with pytest.raises(TypeError, match="name must be a string"):
        problems.get(21)
