"""The pages that go with the classic methods."""

import pytest
from playwright.sync_api import expect

from measurements.methods import get_method


@pytest.mark.parametrize("slug", ["slotted-line", "impedance-bridge", "frequency", "spectrum"])
def test_hand_controls(visit, lab, slug):
    student = visit(lab, "student")
    page = student.page
    page.goto(f"/benches/{get_method(slug).example.bench}/measure/{slug}/")
    page.get_by_label("Use a practice copy").check()
    student.press("Work it by hand")
    expect(page.locator("#meters dd").first).to_be_visible(timeout=30_000)
    with page.expect_response(
        lambda reply: "commands" in reply.url and "read" not in reply.request.post_data
    ) as turned:
        if slug == "spectrum":
            page.get_by_label("Span").fill("2 MHz")
            page.keyboard.press("Tab")
        else:
            page.get_by_role("slider").first.press("ArrowRight")
    sent = turned.value.request.post_data_json
    assert turned.value.json()["settings"][sent["action"]] == pytest.approx(
        2e6 if slug == "spectrum" else float(sent["value"]), abs=0.05
    )
    student.press("Record")
    expect(page.get_by_role("group", name="Readings: dut")).to_be_visible(timeout=20_000)
    student.photograph(f"hand-{slug}")
    student.press("Finish and analyse")
    # One reading is too few for most methods. Either way it is kept.
    page.get_by_role("link", name="All raw files").wait_for()
    assert page.request.get(page.get_by_role("link", name="All raw files").get_attribute("href")).ok


def test_the_path_calculator_and_removing_an_adapter(visit, lab):
    student, api = visit(lab, "student"), lab.api()
    page = student.page
    adapter = api.submit("adapter-pair", "adapter-pair", "adapter-unknown")
    seen = api.submit("vna-one-port", "adapter-pair", "vswr-2-0-behind-adapter")
    api.result(adapter), api.result(seen)
    page.goto(f"/jobs/{seen}/")
    student.follow("Remove an adapter")
    page.get_by_label("The adapter's result").select_option(str(adapter))
    student.press("Remove the adapter")
    student.press("Go")
    expect(page.get_by_label("The answer")).to_contain_text("VSWR")
    student.photograph("without-adapter")
    student.follow("Benches")
    student.follow("Path calculator")
    student.press("Add a stored result")
    expect(page.get_by_text("Choose a result.")).to_be_visible()
    page.get_by_label("Two-port").select_option(str(adapter))
    page.get_by_label("Frequency").fill("4 GHz")
    page.keyboard.press("Enter")
    expect(page.get_by_label("The answer")).to_contain_text("±")
    student.inspect("path")
