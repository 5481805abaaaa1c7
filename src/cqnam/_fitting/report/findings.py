"""What a user should know of a fit beside its numbers, in sentences."""

import numpy as np

from cqnam._fitting.likelihoods.base import Likelihood
from cqnam._fitting.report.combinations import Combination
from cqnam._fitting.report.table import with_error
from cqnam._results.result import Verdict

MOST_NAMES = 12  # to spell out in one sentence


def findings(likelihood: Likelihood, determined: list[Combination]) -> list[str]:
    estimate, names = likelihood.estimate, np.array(likelihood.parameters.names)
    result = estimate.result
    notes = list(estimate.notes)
    if result["verdict"] == Verdict.AT_INFINITY:
        running = listed(names[estimate.undetermined])
        notes.append(f"The fit improves without end, so there is no best value of {running}.")
    elif not result["success"]:
        notes.append(f"The fit has failed. {result['message']}")
    elif estimate.undetermined.any() and not notes:
        notes.append(what_is_determined(names[estimate.undetermined], estimate.flat, determined))
    if result["verdict"] == Verdict.NONSMOOTH_MINIMUM and not likelihood.on_bounds().any():
        notes.append("The minimum is at a kink, so intervals say more than the standard errors.")
    if (on_bounds := likelihood.on_bounds()).any():
        notes.append(
            f"On a bound, and so with no standard error: {listed(names[on_bounds])}. "
            "The other errors take that as fixed, and intervals do not."
        )
    if len(likelihood.active_inequalities()) > np.sum(on_bounds & likelihood.is_free(result["x"])):
        notes.append(f"{likelihood.inequality}. The errors hold it so, and intervals do not.")
    return notes


def what_is_determined(names: np.ndarray, flat: np.ndarray, determined: list[Combination]) -> str:
    unsaid = names.size - flat.shape[1] - len(determined)
    parts = [each.text for each in determined]
    if unsaid > 0:
        parts.append(f"{unsaid} {'other ' * bool(parts)}combination{'s' * (unsaid > 1)}")
    if not parts:
        return f"To second order, the data do not determine {listed(names, 'or')}."
    verb = "are" if len(determined) + max(unsaid, 0) > 1 else "is"
    values = ", ".join(f"{each.text} = {' ± '.join(with_error(*each[1:]))}" for each in determined)
    return (
        f"Of {listed(names)}, only {listed(parts)} {verb} determined{': ' * bool(values)}{values}."
    )


def listed(words: np.ndarray | list[str], conjunction: str = "and") -> str:
    if len(words) > MOST_NAMES:
        words = [*words[: MOST_NAMES - 1], f"{len(words) - MOST_NAMES + 1} more"]
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
