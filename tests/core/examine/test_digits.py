"""The default method's accuracy at degenerate minima, however they are disguised."""

import runpy
import tracemalloc

import numpy as np
import pytest
from folders import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from landscapes import KERNELS, Landscape, in_units, valley, with_noise, with_wall

from cqnam import minimize, problems

BENT = valley("lopsided", 6, 2, bend=1, floor=1)
STRAIGHT = valley("quartic", 4, 1)
ALONG_AXES = valley("lopsided", 4, 2, rotated=False, floor=1)
each_kind = pytest.mark.parametrize(
    "landscape", [BENT, STRAIGHT, ALONG_AXES], ids=["bent", "straight", "axes"]
)


def digits(landscape, units=1.0, gradient=True):
    """Solve with no options, check the verdict and the kernel's size, and count the digits.

    Rounding decides each path, so this takes the median run from starts that differ in little more.
    """

    def error(result):
        return np.abs((result.x - landscape.minimiser) / units).max()

    starts = [landscape.start * (1 + k * 1e-13) for k in range(5)]
    runs = [minimize(landscape.fun, x0, jac=landscape.jac if gradient else None) for x0 in starts]
    assert all(run.success for run in runs)
    result = sorted(runs, key=error)[2]
    assert result.verdict == ("degenerate-minimum" if landscape.flat else "minimum"), result.message
    assert result.kernel.shape == (len(result.x), landscape.flat)
    assert result.rank == len(result.x) - landscape.flat
    return -np.log10(error(result) + 1e-17)


@pytest.mark.parametrize("kernel", KERNELS)
def test_a_bent_valley_with_a_floor(kernel):
    least = 9 if kernel in ("sextic", "mixed") else 11
    assert digits(valley(kernel, 6, 2, bend=1, floor=1)) > least


@pytest.mark.parametrize("kernel", KERNELS)
def test_variables_that_are_flat_by_themselves(kernel):
    assert digits(valley(kernel, 5, 3, rotated=False)) > 11


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(0, 5))
def test_any_quartic_valley(seed, flat, stiff):
    assert digits(valley("quartic", flat + stiff, flat, bend=1, floor=1, seed=seed)) > 10


@each_kind
def test_with_no_gradient(landscape):
    assert digits(landscape, gradient=False) > 7


@each_kind
@pytest.mark.parametrize("shift", [1e3, 1e6])
def test_far_from_the_origin(landscape, shift):
    assert digits(in_units(landscape, shift=shift), shift) > 11


@each_kind
@pytest.mark.parametrize("from_zero", [False, True])
def test_units_that_differ_by_1e8(landscape, from_zero, rng):
    units = rng.permutation(np.geomspace(1e-4, 1e4, len(landscape.start)))
    shift = -landscape.start if from_zero else 0
    assert digits(in_units(landscape, units, shift=shift), units) > 11


@each_kind
@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_the_units_of_f(landscape, factor):
    assert digits(in_units(landscape, factor=factor)) > 11


def test_exact_changes_of_units_change_no_step():
    plain = minimize(BENT.fun, BENT.start, jac=BENT.jac)
    scaled = in_units(BENT, units=2.0**-20, factor=2.0**40)
    result = minimize(scaled.fun, scaled.start, jac=scaled.jac)
    assert result.nit == plain.nit
    np.testing.assert_allclose(result.x * 2.0**20, plain.x, atol=1e-11)


@each_kind
@pytest.mark.parametrize(("level", "least"), [(1e-12, 8), (1e-8, 5)])
def test_noise(landscape, level, least):
    # A method that looks only nearby stops at the cube root of the noise: 4 and 2.7 digits.
    # Any one run is at the mercy of its noise and its rounding, so the typical one is judged.
    noisy = [with_noise(landscape, level, seed) for seed in range(7)]
    results = [minimize(each.fun, each.start, jac=each.jac) for each in noisy]
    assert all(result.success for result in results)
    assert (
        np.median([result.rank or 0 for result in results]) == len(landscape.start) - landscape.flat
    )
    assert np.median([np.abs(result.x - landscape.minimiser).max() for result in results]) < (
        10.0**-least * np.abs(landscape.minimiser).max()
    )


@each_kind
def test_a_region_of_nan_nearby(landscape):
    assert digits(with_wall(landscape, 1e-2)) > 11


@each_kind
@pytest.mark.parametrize("offset", [0, 1e-6])
def test_a_start_at_or_beside_the_minimiser(landscape, offset):
    assert digits(landscape._replace(start=landscape.minimiser + offset)) > 10


def test_a_minimum_that_only_looks_degenerate():
    """The centre of symmetry is at 1 − 5e-4, and the minimiser at 1."""

    def fun(x):
        z = x[0] - 1
        return z**4 + 2e-3 * z**3 + 3e-6 * z**2 + (x[0] + x[1]) ** 2

    def jac(x):
        z, pull = x[0] - 1, 2 * (x[0] + x[1])
        return np.array([4 * z**3 + 6e-3 * z**2 + 6e-6 * z + pull, pull])

    assert digits(Landscape(fun, jac, np.array([2.0, 0.5]), np.array([1.0, -1]), 0)) > 9


@pytest.mark.parametrize("condition", [1e6, 1e10, 1e13])
def test_an_ill_conditioned_minimum_is_not_degenerate(condition, rng):
    axes, weights = np.linalg.qr(rng.normal(size=(6, 6)))[0], np.geomspace(1 / condition, 1, 6)
    centre = rng.normal(size=6)
    bowl = Landscape(
        lambda x: weights @ (axes @ (x - centre)) ** 2,
        lambda x: 2 * (weights * (axes @ (x - centre))) @ axes,
        centre + rng.normal(size=6),
        centre,
        0,
    )
    assert digits(bowl) > 8


def test_half_of_many_directions_flat():
    problem = problems.get("extended-powell", 80)
    assert digits(Landscape(problem.fun, problem.jac, problem.x0, problem.minimiser, 40)) > 12


def test_a_large_problem_takes_memory_in_proportion(rng):
    n = 100_000
    centre, stiffness = rng.normal(size=n), rng.uniform(1, 4, n - 3)
    mirror = rng.normal(size=n)
    mirror *= np.sqrt(2) / np.linalg.norm(mirror)

    def reflect(v):
        return v - mirror * (mirror @ v)

    def both(x):
        w = reflect(x - centre)
        z, pull = w[:3], stiffness * w[3:]
        return np.sum(z**4 + z**5 / 10) + pull @ w[3:] / 2, reflect(
            np.r_[4 * z**3 + z**4 / 2, pull]
        )

    tracemalloc.start()
    result = minimize(both, centre + rng.uniform(-1, 1, n), jac=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.kernel.shape == (n, 3)
    assert np.abs(result.x - centre).max() < 1e-10
    assert peak < 300 * 8 * n


def test_a_regular_minimum_costs_little_more_than_the_descent():
    bowl = valley("quartic", 8, 0, floor=1)
    descent = minimize(bowl.fun, bowl.start, jac=bowl.jac, tol=1e-7)
    whole = minimize(bowl.fun, bowl.start, jac=bowl.jac)
    assert whole.verdict == "minimum"
    assert whole.nfev + whole.njev < 2 * (descent.nfev + descent.njev)


def test_the_example_plots_our_lead(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["example", str(tmp_path / "digits.png")])
    example = ROOT / "examples" / "digits_against_calls.py"
    runpy.run_path(str(example), run_name="__main__")
    ours, *theirs = (float(line[16:20]) for line in capsys.readouterr().out.splitlines()[:3])
    assert ours > 11 > 2 * max(theirs)
    assert (tmp_path / "digits.png").stat().st_size


def test_many_soft_directions_get_their_digits_from_values_alone():
    """Half the curvatures are 1e-5 of the rest, and n is too large for the whole Hessian."""
    errors = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        minimiser, mix = rng.uniform(1, 2, 200), rng.uniform(0.5, 1.5)

        def fun(x, minimiser, mix):
            d = x - minimiser
            stiff, soft = d[::2] + mix * d[1::2], mix * d[::2] - d[1::2]
            return 1e4 * np.sum(np.expm1(stiff / 4) ** 2) + 0.1 * np.sum(np.expm1(soft / 4) ** 2)

        result = minimize(fun, minimiser + np.tile(rng.standard_normal(2), 100), (minimiser, mix))
        assert result.success
        errors.append(np.abs(result.x - minimiser).max())
    # Rounding decides each path. Over many seeds and BLAS kernels the errors span 1e-16 to 3e-12.
    assert np.median(errors) < 3e-12
    assert max(errors) < 1e-10


@pytest.mark.parametrize("n", [4, 60])
def test_values_near_zero_place_a_regular_minimum_better_than_differences(n):
    """Curvatures 1e5 apart. The Hessian is measured whole at one size, and by products at one."""

    def fun(x):
        return np.sum((x[::2] - 10) ** 2 + (x[::2] * x[1::2] - 500) ** 2)

    result = minimize(fun, np.zeros(n))
    assert result.verdict == "minimum"
    np.testing.assert_allclose(result.x, np.tile([10, 50], n // 2), rtol=1e-14 * n)
