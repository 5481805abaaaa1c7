"""Settings and fixtures for all tests."""

import os
import warnings

# Before NumPy loads. The tests' matrices are small, and BLAS threads would only slow them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest
from exemptions import exemption
from hypothesis import HealthCheck, settings

from cqnam._methods.table import METHODS

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    suppress_health_check=[HealthCheck.too_slow],
)
# For a longer search: pytest --hypothesis-profile=thorough
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=1000)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    for item in items:
        if reason := exemption(item):
            item.add_marker(pytest.mark.skip(reason))


@pytest.fixture(params=list(METHODS))
def method(request):
    """Each method's name in turn. A new method joins every test that takes this."""
    if METHODS[request.param].by_values:  # the shared tests give every method a gradient
        warnings.filterwarnings("ignore", "Method .* does not use gradient", RuntimeWarning)
    return request.param


@pytest.fixture
def needs_gradient(method):
    if METHODS[method].by_values:
        pytest.skip("the method uses no gradient")


@pytest.fixture
def rng():
    return np.random.default_rng(0)
