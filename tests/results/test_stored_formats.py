"""Each version of each stored format has a sample. The tests of its own subject open it."""

import pickle
import pickletools

import numpy as np
import pytest
from folders import SAMPLES
from scipy.optimize import rosen, rosen_der

from cqnam import Diagnosis, Reason, Result, Verdict, diagnose, minimize, minimize_batch
from cqnam._running import journal
from cqnam.workbench import _store
from cqnam.workbench._campaigns import plan
from cqnam.workbench._logs import writer

VERSIONS = {
    "checkpoint-v{}.cqnam": journal.VERSION,
    "log-v{}.jsonl": writer.VERSION,
    "campaign-v{}.toml": plan.VERSION,
    "campaign-v{}.parquet": _store.VERSION,
    "campaign-v{}.parquet.journal": _store.VERSION,
}


@pytest.mark.parametrize(("pattern", "latest"), VERSIONS.items())
def test_every_version_has_its_sample(pattern, latest):
    names = {pattern.format(version) for version in range(1, latest + 1)}
    assert names <= {file.name for file in SAMPLES.iterdir()}


def test_pickled_results_still_load():
    """A pickle names the modules of its classes, so those must stay, though they are private."""
    result, diagnosis, batch = pickle.loads((SAMPLES / "results-v1.pickle").read_bytes())
    assert (type(result), type(diagnosis)) == (Result, Diagnosis)
    assert result.reason is Reason.CONVERGED
    assert result.verdict is Verdict.MINIMUM
    assert "fun_error" not in result
    assert "verdict: minimum" in repr(result)
    assert "verdict: saddle" in repr(diagnosis)
    assert "2 of 2 problems" in repr(batch)
    assert batch.best.x.round(6).tolist() == result.x.round(6).tolist() == [1]


@pytest.mark.parametrize("name", ["bounded", "l-bfgs", "least-change"])
def test_pickled_inverse_hessians_still_act(name):
    """Each result was stored beside its operator's dense matrix."""
    result, matrix = pickle.loads((SAMPLES / "inverse-hessians-v1.pickle").read_bytes())[name]
    assert result.success
    np.testing.assert_allclose(result.hess_inv @ np.eye(3), matrix, atol=1e-12)
    if name != "bounded":
        warm = minimize(rosen, result, jac=rosen_der, method=name)
        np.testing.assert_allclose(warm.x, 1, atol=1e-8)


def test_new_pickles_name_only_modules_that_are_promised_to_stay():
    options = {"jac": rosen_der, "options": {"maxiter": 2}}
    results = [
        minimize(rosen, [0, 0], method=name, **options) for name in ("l-bfgs", "least-change")
    ]
    results += diagnose(rosen, [1, 1]), minimize_batch(rosen, [[0, 0]])
    words = {word for _, word, _ in pickletools.genops(pickle.dumps(results))}
    assert {word for word in words if str(word).startswith("cqnam.")} == {
        "cqnam._api.diagnose",
        "cqnam._results.batch_result",
        "cqnam._results.inverse_hessian",
        "cqnam._results.low_rank_inverse",
        "cqnam._results.result",
    }
