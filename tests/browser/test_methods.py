import pytest
from playwright.sync_api import expect

from measurements.methods import all_methods


@pytest.mark.parametrize("slug", all_methods())
def test_each_method_runs_from_its_form_and_draws_its_plots(visit, lab, slug):
    student = visit(lab, "student")
    student.page.goto(f"/benches/{all_methods()[slug].example.bench}/measure/{slug}/")
    # The form goes as the browser filled it, but past the live page, which looks only once a second.
    fields = student.page.locator("main form").evaluate(
        "form => new URLSearchParams(new FormData(form)).toString()"
    )
    encoded = {"Content-Type": "application/x-www-form-urlencoded"}
    job = student.page.request.post(student.page.url, data=fields, headers=encoded, max_redirects=0).headers[
        "location"
    ]
    lab.api().wait(job.split("/")[2])
    student.page.goto(job)
    expect(student.page.get_by_label("The answer")).to_contain_text("±")
    student.wait_for_plots()
    assert (
        student.page.locator(".plot").count()
        == student.page.locator(".plot:has(.scatterlayer .trace)").count()
        > 0
    )
    student.photograph(f"method-{slug}")


def test_the_heterodyne_papers_experiment(visit, lab):
    student = visit(lab, "student")
    student.page.goto(f"/benches/{all_methods()['heterodyne-multiport'].example.bench}/")
    student.follow("Study the accuracy")
    expect(student.page.get_by_label("Trials at each point")).to_have_value("10000")
    student.press("Run the study")
    expect(student.page.get_by_text("Cramér–Rao bound").first).to_be_visible(timeout=120_000)
    student.inspect("study")


def test_comparing_methods(visit, lab):
    student = visit(lab, "student")
    student.follow("Benches")
    student.follow("Compare methods")
    student.press("Compare")
    expect(student.page.get_by_role("heading", name="En between methods")).to_be_visible(timeout=60_000)
    student.inspect("comparison")
