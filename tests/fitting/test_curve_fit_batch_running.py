"""`curve_fit_batch`'s input, memory, workers, progress and interruption."""

import os
import pickle
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from cqnam import curve_fit_batch
from cqnam._fitting.batches import batch
from cqnam._running import status_line

T, START = np.linspace(0, 4, 20), [500, 1]


def decay(t, height, rate):
    return height * np.exp(-rate * t)


def counts(k=12):
    return np.random.default_rng(0).poisson(decay(T, *START), (k, T.size))


def mixed():
    """Regular rows, one that cannot be fitted, and one that needs a fit of its own."""
    rows = counts() * 1.0
    rows[3], rows[7] = np.nan, 0
    return rows


def assert_same(fits, expected):
    assert fits.keys() == expected.keys()
    for name in fits:
        np.testing.assert_array_equal(fits[name], expected[name], name)


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(batch, "CHUNK", (4 * T.size, 4 * T.size))


@pytest.mark.parametrize("form", ["int16", "float32", ">f8", "strided", "list", "memmap", "frame"])
def test_the_forms_of_ydata(form, tmp_path, small_chunks):
    rows = counts()
    if form == "memmap":
        np.save(tmp_path / "rows.npy", rows)
        ydata = np.load(tmp_path / "rows.npy", mmap_mode="r")
    elif form == "frame":
        ydata = pytest.importorskip("pandas").DataFrame(rows, index=range(12, 0, -1), dtype="Int64")
    elif form == "strided":
        ydata = np.asfortranarray(rows.repeat(2, axis=1))[:, ::2]
    else:
        ydata = rows.tolist() if form == "list" else rows.astype(form)
    assert_same(curve_fit_batch(decay, T, ydata, START), curve_fit_batch(decay, T, rows, START))


def test_everything_may_come_from_pandas():
    pandas, rows = pytest.importorskip("pandas"), mixed()
    frame, sigma = pandas.DataFrame(rows, dtype="Float64"), 1 + np.sqrt(counts())
    starts = np.tile(START, (12, 1))
    fits = curve_fit_batch(
        decay, pandas.Series(T), frame, pandas.DataFrame(starts), pandas.DataFrame(sigma)
    )
    assert_same(fits, curve_fit_batch(decay, T, rows, starts, sigma))


def test_no_rows_are_a_batch():
    fits = curve_fit_batch(decay, T, np.empty((0, T.size)), START)
    assert (fits.x.shape, fits.cov.shape, fits.verdict.shape) == ((0, 2), (0, 2, 2), (0,))


def test_the_data_are_never_converted_whole():
    t = np.linspace(0, 4, 400)
    rows = np.broadcast_to(decay(t, *START).astype(np.int16), (10_000, t.size))
    tracemalloc.start()
    try:
        assert curve_fit_batch(decay, t, rows, START).success.all()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < rows.size * 8 / 4


@pytest.mark.parametrize(
    ("change", "error", "text"),
    [
        ({"ydata": T}, ValueError, r"ydata must be a matrix .* shape is \(20,\)"),
        ({"ydata": [["a"]]}, TypeError, "ydata must be an array of numbers"),
        ({"ydata": [[1, 2], [3]]}, TypeError, "ydata must be an array of numbers"),
        ({"ydata": counts().T}, ValueError, r"like a row of ydata, of shape \(12,\).*\(20,\)"),
        ({"p0": np.ones((3, 2))}, ValueError, "p0 must be a vector, or a matrix with 12 rows"),
        ({"p0": [1, np.nan]}, ValueError, r"p0\[1\] is nan"),
        ({"p0": None}, TypeError, "p0 must be an array of real numbers"),
        ({"p0": [1, 2, 3]}, TypeError, "model must take x and the 3 parameters of p0"),
        ({"bounds": (0, 2)}, ValueError, "p0 must be within the bounds"),
        ({"sigma": np.ones(12)}, ValueError, r"sigma must .* \(20,\) or \(12, 20\)"),
        ({"sigma": T}, ValueError, r"sigma\[0\] is 0"),
        ({"x": T * np.nan}, ValueError, "must be finite"),
        ({"model": lambda t, a, b: t[99]}, IndexError, "99"),
        ({"model": 3}, TypeError, "model must be callable"),
        ({"model": lambda t, a, b: 1j * t}, ValueError, "model must return real numbers"),
        ({"model": lambda t, a, b: None}, ValueError, "model must return real numbers"),
        ({"jac": lambda t, a, b: [t, t]}, ValueError, r"jac must return shape \(20, 2\)"),
        ({"jac": "4-point"}, ValueError, "jac must be one of"),
        ({"accuracy": 2}, ValueError, "accuracy must be"),
        ({"workers": 0}, ValueError, "workers must"),
    ],
)
def test_bad_input_is_named(change, error, text):
    with pytest.raises(error, match=text):
        curve_fit_batch(**{"model": decay, "x": T, "ydata": counts(), "p0": START} | change)


def test_the_result_pickles_and_prints():
    fits = curve_fit_batch(decay, T, mixed(), START)
    assert_same(pickle.loads(pickle.dumps(fits)), fits)
    assert "10 of 12 rows were solved" in repr(fits)
    assert fits.verdict.itemsize == np.dtype(object).itemsize


def test_the_results_do_not_depend_on_the_workers(small_chunks):
    def model(t, height, rate):  # which a process can load without this module
        return height * np.exp(-rate * t)

    expected = curve_fit_batch(model, T, mixed(), START)
    with ThreadPoolExecutor(3) as threads:
        for workers in (2, threads, map):
            assert_same(curve_fit_batch(model, T, mixed(), START, workers=workers), expected)


@pytest.mark.parametrize("calls", [40, 250])
def test_an_interruption_carries_the_finished_rows(calls):
    """It comes in the first pass, or in the second."""
    left = iter(range(calls))

    def model(t, height, rate):
        if np.ndim(rate):
            raise TypeError
        if next(left, None) is None:
            raise KeyboardInterrupt
        return decay(t, height, rate)

    with pytest.raises(KeyboardInterrupt) as caught:
        curve_fit_batch(model, T, mixed(), START)
    part, whole = caught.value.cqnam_result, curve_fit_batch(decay, T, mixed(), START)
    assert part.success[0]
    assert part.success[-1] == (calls > 40)
    np.testing.assert_allclose(part.x[part.success], whole.x[part.success], rtol=1e-6)
    assert "interrupted" in part.error[7]
    assert part.message.startswith("Stopped by an exception (KeyboardInterrupt)")


def test_progress_counts_the_rows_of_both_passes(monkeypatch, small_chunks):
    monkeypatch.setattr(status_line, "PATIENCE", 0)
    monkeypatch.setattr(status_line, "INTERVAL", 0)
    screen, terminal = os.openpty()
    with open(terminal, "w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        curve_fit_batch(decay, T, mixed(), START)
        print(file=stream, flush=True)
        with open(screen, "rb", buffering=0) as shown:
            text = shown.readline().decode()
    assert "8 of 12 rows" in text
    assert "1 of 1 rows that need a fit of their own" in text
