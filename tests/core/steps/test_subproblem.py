"""The trust-region steps, against the spectrum's answer and NumPy twins."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_close, generators, positive_definite, symmetric

from cqnam_core import bindings

sizes = st.sampled_from([1, 2, 5, 13, 30])
radii = st.floats(-3, 3).map(lambda exponent: 10**exponent)


def decrease(matrix, g, p):
    return -g @ p - p @ matrix @ p / 2


def cauchy_decrease(matrix, g, radius):
    d = -g / np.linalg.norm(g)
    curvature = d @ matrix @ d
    return decrease(matrix, g, d * (min(-g @ d / curvature, radius) if curvature > 0 else radius))


def greatest_decrease(matrix, g, radius):
    """By duality it is the least over λ ≥ max(0, −λ₁) of (gᵀ(H + λI)⁻¹g + λ radius²) / 2."""
    values, vectors = np.linalg.eigh(matrix)
    floor = max(0, -values[0])
    above = np.geomspace(1e-14, 1e8, 20_000)
    energy = np.sum((g @ vectors) ** 2 / (values + floor + above[:, None]), axis=1)
    return np.min(energy + (floor + above) * radius**2) / 2


STEPS = {
    "dogleg": lambda matrix, g, radius: bindings.dogleg_step(
        matrix, g, radius, -np.linalg.solve(matrix + 11 * np.eye(len(g)), g)
    ),
    "steihaug": lambda matrix, g, radius: bindings.steihaug_step(matrix, g, radius, 0.1),
    "exact": lambda matrix, g, radius: bindings.exact_step(matrix, g, radius, 0.1),
    "exact-cut-short": lambda matrix, g, radius: bindings.exact_step(matrix, g, radius, 0.1, 1),
}


@pytest.mark.parametrize("kernel", STEPS.values(), ids=STEPS)
@given(rng=generators, n=sizes, radius=radii, least=st.sampled_from([-10, 0.1]))
def test_each_step_stays_inside_and_has_the_cauchy_decrease(kernel, rng, n, radius, least):
    matrix, g = symmetric(rng, rng.uniform(least, 10, n)), rng.standard_normal(n)
    step, promised = kernel(matrix, g, radius)
    assert np.linalg.norm(step) <= radius * (1 + 1e-12)
    assert promised == pytest.approx(decrease(matrix, g, step), rel=1e-9)
    assert promised >= cauchy_decrease(matrix, g, radius) * (1 - 1e-12)


@pytest.mark.parametrize("case", ["easy", "hard", "nearly-hard", "singular", "no-gradient"])
@pytest.mark.parametrize("accuracy", [0.1, 1e-4])
@given(rng=generators, n=sizes, radius=radii)
def test_the_exact_step_is_as_good_as_it_promises(case, accuracy, rng, n, radius):
    values = np.sort(rng.uniform(-10, 10, n))
    matrix = symmetric(rng, np.maximum(values, 0) if case == "singular" else values)
    lowest, g = np.linalg.eigh(matrix)[1][:, 0], rng.standard_normal(n)
    g -= {"hard": 1, "nearly-hard": 1 - 1e-7}.get(case, 0) * (g @ lowest) * lowest
    g *= case != "no-gradient"
    step, promised = bindings.exact_step(matrix, g, radius, accuracy)
    best = greatest_decrease(matrix, g, radius)
    assert np.linalg.norm(step) <= radius * (1 + 1e-12)
    assert promised >= (1 - accuracy) ** 2 * best * (1 - 1e-5) - 1e-13 * radius**2


def test_the_exact_step_does_not_wander_along_a_flat_direction():
    step, _ = bindings.exact_step(np.asfortranarray(np.diag([2.0, 0])), np.array([2.0, 0]), 50, 0.1)
    assert step[0] == pytest.approx(-1, abs=1e-2)
    assert step[1] == 0


@given(rng=generators, n=sizes, share=st.floats(0.01, 2))
def test_the_dogleg_is_the_last_point_of_its_path_in_the_region(rng, n, share):
    matrix, g = positive_definite(rng, n), rng.standard_normal(n)
    corner, newton = -g * (g @ g) / (g @ matrix @ g), -np.linalg.solve(matrix, g)
    radius, t = share * np.linalg.norm(newton), np.linspace(0, 1, 10_001)[:, None]
    path = np.vstack([t * corner, corner + t * (newton - corner)])
    expected = path[np.linalg.norm(path, axis=1) <= radius][-1]
    step, _ = bindings.dogleg_step(matrix, g, radius, newton)
    assert np.linalg.norm(step - expected) <= 2e-4 * np.linalg.norm(newton)


@given(rng=generators, n=sizes, size=st.sampled_from([1e-150, 1, 1e150]))
def test_steihaug_without_a_boundary_solves_the_system(rng, n, size):
    matrix, g = positive_definite(rng, n), size * rng.standard_normal(n)
    step, _ = bindings.steihaug_step(matrix, g, np.inf, 1e-12)
    assert_close(step, -np.linalg.solve(matrix, g), 1e-9)


@given(rng=generators)
def test_projected_steihaug_minimises_over_the_range(rng):
    matrix, g = positive_definite(rng, 8), rng.standard_normal(8)
    basis = np.linalg.qr(rng.standard_normal((8, 5)))[0]
    step, _ = bindings.steihaug_step(matrix, g, 1e6, 1e-12, np.asfortranarray(basis @ basis.T))
    assert_close(step, -basis @ np.linalg.solve(basis.T @ matrix @ basis, basis.T @ g), 1e-9)
