"""`digits.py`, `calls.py` and `starts.py` run."""

import calls
import digits
import starts
from cqnam import problems


def test_a_row_has_the_digits_of_both_libraries():
    *_, count, median, worst, theirs = digits.row(digits.SHAPES[:1], 4, given=True)
    assert count == "4"
    assert float(median) >= float(worst) > float(theirs)


def test_each_model_ends_at_a_smaller_gradient_than_its_peer():
    for *_, ours, theirs in calls.models((5,)):
        assert float(ours) <= float(theirs)


def test_each_likelihood_has_its_calls():
    assert [int(ours) > 0 for _, _, ours, _ in calls.likelihoods()] == [True, True]


def test_a_flat_row_counts_the_kernel():
    assert calls.flat_row("Powell", problems.get("extended-powell", 80))[:3] == [
        "Powell",
        "80",
        "40",
    ]


def test_a_row_counts_the_right_fits_of_both_libraries():
    _, count, ours, _, theirs, _ = starts.row("some", starts.TUNED[:3], seeds=2)
    assert int(count) == int(ours) > int(theirs)
