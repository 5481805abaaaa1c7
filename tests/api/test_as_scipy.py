"""Libraries that treat a method as a string."""

import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from cqnam import as_scipy

BOX = [(-3, 3), (-2, 2)]


def camel(x):
    a, b = x
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + 4 * (b**2 - 1) * b**2 + 0.1 * b


@pytest.mark.parametrize("constraints", [None, {"type": "ineq", "fun": lambda x: x.sum() - 0.8}])
def test_shgo_hands_on_its_bounds_and_constraints(constraints):
    given = {"constraints": constraints, "n": 64, "sampling_method": "sobol"}
    ours, theirs = (
        optimize.shgo(camel, BOX, minimizer_kwargs={"method": method}, **given)
        for method in (as_scipy(), "SLSQP")
    )
    assert_allclose(ours.x, theirs.x, atol=1e-3)


def test_a_search_among_names_by_their_first_letters_is_refused():
    with pytest.raises(TypeError, match="scalar_minimize"):
        as_scipy().lower().startswith("leasts")
