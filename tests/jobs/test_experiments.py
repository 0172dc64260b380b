"""Accuracy studies and comparisons of methods."""

import numpy as np
import pytest

from measurements.errors import InvalidInput
from measurements.jobs.models import STUDY_LANE, Job
from measurements.jobs.operations import cancel_job
from measurements.jobs.studies import submit_study
from measurements.jobs.worker import analysis
from measurements.jobs.worker.lease import Lease
from measurements.methods import get_method
from tests.support.jobs import measure, work


def study(user, method="quadrature-line", **parameters):
    return submit_study(user, method=method, bench=get_method(method).example.bench, parameters=parameters)


def findings(job):
    assert work(job).state == "succeeded", job.error
    return {column.label: column.values for column in job.analyses.get().result().tables[0].columns}


def test_the_heterodyne_papers_experiment_is_unbiased_and_meets_the_bound(bench, student):
    found = findings(job := study(student, "heterodyne-multiport"))
    assert (job.parameters["trials"], job.parameters["vswr"]) == (10_000, [1.1, 2, 5])
    high = found["SNR"] >= 20
    for what in ("|Γ|", "the phase"):
        assert found[f"MSE of {what} over its bound"][high] == pytest.approx(1, abs=0.05)
    assert (np.abs(found["Bias of the phase"]) < 3.5 * np.sqrt(found["MSE of the phase"] / 10_000)).all()
    assert found["En of the mean of Γ"].max() < 1.4  # the 95 % limit for the largest of 15
    # A magnitude is biased by σ²/2|Γ| even where Γ is not. That is all the bias there may be.
    rice = found["MSE of |Γ|"] / 2 * (found["VSWR"] + 1) / (found["VSWR"] - 1)
    assert (np.abs(found["Bias of |Γ|"] - rice) < 3.5 * np.sqrt(found["MSE of |Γ|"] / 10_000))[high].all()


def test_a_study_of_single_trials_is_seeded_and_follows_the_noise(bench, student):
    first, again, other = (
        findings(study(student, snr_db=[40, 60], trials=20, seed=seed))["MSE of |Γ|"] for seed in (1, 1, 2)
    )
    assert first.tolist() == again.tolist() != other.tolist()
    assert 30 < first[0] / first[1] < 300


def test_a_study_of_the_whole_bench_over_frequency(bench, student):
    found = findings(
        study(student, "vna-one-port", sweep="frequency", frequency_hz="1 GHz; 5 GHz", vswr=2, trials=30)
    )
    assert found["Frequency"].tolist() == [1e9, 5e9]
    assert np.sqrt(found["MSE of |Γ|"]) == pytest.approx(7e-4, rel=0.5)  # two connections of 5e-4


def test_a_running_study_holds_up_no_measurement(bench, student):
    running = study(student)
    assert analysis.claim(STUDY_LANE).job == running
    assert measure(student, parameters={"uncertainty": "monte-carlo", "trials": 100}).state == "succeeded"


def test_a_study_shows_progress_and_can_be_cancelled(transactional_db, bench, student, monkeypatch):
    job, update = study(student, trials=5000), Lease.update
    monkeypatch.setattr(
        Lease,
        "update",
        lambda self, **new: (update(self, **new), "progress" in new and cancel_job(student, job)),
    )
    assert work(job).state == "cancelled"
    assert 0 < job.progress < 0.5


@pytest.mark.parametrize(
    ("method", "parameters", "cause"),
    [
        ("quadrature-line", {"trials": 100_000}, "40,000 trials in all"),
        ("quadrature-line", {"frequency_hz": 9e9}, "outside the bench's band"),
        ("quadrature-line", {"vswr": "1.5 to 9 step 0.5"}, "4 curves"),
        ("vna-two-port", {}, "one-port"),
    ],
)
def test_a_study_that_cannot_run_is_refused(bench, student, method, parameters, cause):
    with pytest.raises(InvalidInput, match=cause):
        study(student, method, **parameters)


def test_at_least_five_methods_agree_on_the_demos_standard(bench, student, student2, signed_in):
    client = signed_in(student)
    made = client.post(
        "/api/v1/comparisons/", {"device": "vswr-2-0", "frequency_hz": 1.5e9}, format="json"
    ).json()
    for job in Job.objects.all():
        assert work(job).state == "succeeded", job.error
    values, pairs = client.get(f"/api/v1/comparisons/{made['id']}/").json()["tables"]
    assert len(set(Job.objects.values_list("method"))) >= 5
    assert values["columns"][2]["values"] == pytest.approx(
        [0.333] * len(values["columns"][0]["text"]), abs=0.03
    )
    en = np.array([column["values"] for column in pairs["columns"][1:]], float)
    assert en.shape[0] >= 5
    assert np.nanmax(en) < 2.5
    assert signed_in(student2).get(f"/compare/{made['id']}/").status_code == 404
    refused = client.post("/api/v1/comparisons/", {"device": "vswr-2-0", "frequency_hz": 9e11}, format="json")
    assert "No bench can measure" in refused.json()["detail"]
