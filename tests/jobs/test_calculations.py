import numpy as np
import pytest
import skrf

from measurements.jobs.evidence import latest_analysis
from measurements.jobs.models import Job
from measurements.methods import get_method
from tests.support.jobs import measure

PATH = {"frequency_hz": 1.5e9, "source": {"magnitude": 0.2}, "load": {"magnitude": 0.5, "phase_deg": 30}}


def example(user, slug, **changes):
    return measure(user, method=slug, **vars(get_method(slug).example) | changes)


def post(client, **changes):
    return client.post("/api/v1/path/", PATH | changes, format="json")


def test_a_line_of_another_impedance_against_scikit_rf(student, signed_in):
    line = {"kind": "line", "length_m": "70 mm", "impedance_ohm": 75, "eps_eff": 2.1}
    found = post(signed_in(student), blocks=[line], span_hz=1e9).json()
    band = skrf.Frequency.from_f(found["frequency_hz"], unit="Hz")
    medium = skrf.media.DefinedGammaZ0(band, z0_port=50, z0=75, gamma=1j * band.w * 2.1**0.5 / 299_792_458)
    s11 = (medium.line(0.07, "m") ** medium.load(0.5 * np.exp(1j * np.pi / 6))).s[:, 0, 0]
    q = found["quantities"]
    assert np.array(q["s11"]["re"]) + 1j * np.array(q["s11"]["im"]) == pytest.approx(s11)
    # The line is lossless, so all that enters it is delivered.
    entering = (1 - 0.2**2) * (1 - np.abs(s11) ** 2) / np.abs(1 - 0.2 * s11) ** 2
    assert q["delivered"]["value"] == pytest.approx(10 * np.log10(entering))
    assert not found["simulated"]


def test_stored_results_bring_their_uncertainty_and_count_once(bench, student, signed_in):
    client, pad, load = (
        signed_in(student),
        example(student, "vna-two-port", device="attenuator-20db"),
        measure(student),
    )
    block, matched = {"kind": "result", "job": pad.pk}, {"magnitude": 0}
    once, twice = (
        post(client, blocks=[block] * count, source=matched, load=matched).json()["quantities"]["matched"]
        for count in (1, 2)
    )
    assert twice["value"][0] == pytest.approx(-40, abs=0.5)
    assert twice["u"][0] == pytest.approx(2 * once["u"][0], rel=1e-3) and once["u"][0] > 0
    found = post(client, load={"job": load.pk}).json()
    assert found["quantities"]["vswr"]["value"] == pytest.approx(
        latest_analysis(load).result().quantities["vswr"].value
    )
    assert found["simulated"]
    page = client.get(f"/path/?kind=result&blocks.0.job={pad.pk}&load.job={load.pk}").text
    assert "Flow graph" in page and "Simulated" in page


def test_bad_paths_name_their_field(bench, student, student2, signed_in):
    client, own, foreign, hidden = signed_in(student), measure(student), measure(student2), measure(student)
    Job.objects.filter(pk=hidden.pk).update(withheld=True)
    for changes, field, words in (
        ({"load": {"job": foreign.pk}}, "load.job", "You have no result"),
        ({"load": {"job": hidden.pk}}, "load.job", "hides the result"),
        ({"load": {"job": own.pk}, "frequency_hz": 2e9}, "load.job", "no value at 2 GHz"),
        ({"blocks": [{"kind": "result", "job": own.pk}]}, "blocks.0.job", "all four S-parameters"),
        ({"blocks": [{"kind": "result"}]}, "blocks.0.job", "Choose a result"),
        ({"blocks": [{"kind": "tee"}]}, "blocks.0.kind", "pad, line, result"),
        (
            {"blocks": [{"kind": "pad", "attenuation_db": 0}]},
            "blocks.0.magnitude",
            "cannot reflect this much",
        ),
        ({"source": {"magnitude": 1.2}}, "source.magnitude", "at most 1"),
    ):
        assert words in post(client, **changes).json()["errors"][field]
    resonant = post(client, source={"magnitude": 1}, load={"magnitude": 1}).json()
    assert "no upper limit" in resonant["warnings"][0]
    assert "no upper limit" in client.get("/path/?source.magnitude=1&load.magnitude=1").text


def test_the_page_adds_moves_and_removes_blocks_and_keeps_what_was_typed(student, signed_in):
    client, query = (
        signed_in(student),
        "/path/?kind=pad&kind=line&blocks.0.attenuation_db=7&blocks.1.length_m=x",
    )
    for button, kinds, pad in (
        ("add=pad", ["pad", "line", "pad"], 0),
        ("earlier=1", ["line", "pad"], 1),
        ("remove=1", ["pad"], 0),
    ):
        form = client.get(f"{query}&{button}").context["form"]
        assert (form.kinds, form[f"blocks.{pad}.attenuation_db"].value()) == (kinds, "7")
        assert (
            list(form.errors) == [f"blocks.{kinds.index('line')}.length_m"]
            if "line" in kinds
            else not form.errors
        )


def test_removing_an_adapter_from_a_stored_result(bench, student, student2, signed_in):
    client, adapter = signed_in(student), example(student, "adapter-pair", device="adapter-unknown")
    seen = measure(student, method="vna-one-port", bench="adapter-pair", device="vswr-2-0-behind-adapter")
    route = f"/api/v1/jobs/{seen.pk}/without-adapter/"
    found = client.get(route, {"adapter": adapter.pk}).json()
    assert found["quantities"]["vswr"]["value"] == pytest.approx([2] * len(found["frequency_hz"]), abs=0.06)
    assert (
        found["simulated"] and "SIMULATED" in client.get(f"{route}touchstone/", {"adapter": adapter.pk}).text
    )
    assert (
        "only port 1" in client.get(route, {"adapter": adapter.pk, "ports": "both"}).json()["errors"]["ports"]
    )
    foreign = example(student2, "adapter-pair")
    assert "You have no result" in client.get(route, {"adapter": foreign.pk}).json()["errors"]["adapter"]
    assert "It lacks S12" in client.get(f"/jobs/{seen.pk}/without-adapter/?adapter={seen.pk}&ports=1").text
