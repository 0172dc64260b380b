import re

from playwright.sync_api import expect

from tests.support.lab import RunningLab, eventually

POINTS_DRAWN = "document.querySelector('[data-figure=live-figure]').data?.[0].x.length ?? 0"


def test_from_sign_in_to_plots(visit, tmp_path, demo_folder):
    with RunningLab(demo_folder(tmp_path / "lab"), "--demo") as paced:
        student = visit(paced, "student")
        page = student.page
        student.follow("Vector slotted line")
        student.follow("Set up a measurement")
        page.get_by_label("Device").select_option(label="VSWR 1.4 standard")
        student.press("Measure")

        page.wait_for_url(re.compile(r"/jobs/\d+/"))
        counts = [0]
        eventually(
            lambda: counts.append(page.evaluate(POINTS_DRAWN)) or counts[-1] > counts[-2] > 0, pause_s=0.3
        )
        page.reload()
        expect(page.locator("[data-figure=live-figure] .scatterlayer .trace")).to_have_count(3)
        assert page.get_by_role("progressbar").evaluate("bar => bar.value") > 0

        expect(page.get_by_label("The answer")).to_contain_text(
            re.compile(r"0\.16\d+ ± 0\.00\d+"), timeout=60_000
        )
        student.wait_for_plots()
        for title in ("Amplitude distribution", "Phase distribution"):
            expect(page.locator("figure", has_text=title).locator(".scatterlayer .trace")).to_have_count(4)
        page.locator("figure", has_text="Smith chart").locator(".scatterlayer .point").first.hover(force=True)
        expect(page.locator(".hovertext")).to_contain_text(
            re.compile("1.5 GHz.*Γ = 0.16.*Z = .*VSWR 1.*Return loss 15")
        )
        expect(
            page.get_by_role("group", name="Error against the standard").locator("tbody tr")
        ).to_have_count(5)
        expect(page.get_by_text("agrees with the reference")).to_be_visible()


def test_the_students_pages(visit, lab):
    visit(lab).inspect("sign-in", "/")
    api, student = lab.api("student2"), visit(lab, "student2")
    single, sweep = (
        api.submit(),
        api.submit(device="antenna", parameters={"frequency_hz": "1 GHz to 2.4 GHz step 100 MHz"}),
    )
    failed = api.submit(parameters={"power_dbm": -60})
    api.wait(failed)
    for name, path in {
        "home": "/",
        "benches": "/benches/",
        "bench": "/benches/vector-slotted-line/",
        "devices": "/devices/",
        "device": "/devices/vswr-1-4/",
        "account": "/account/",
        "result": f"/jobs/{single}/",
        "result-sweep": f"/jobs/{sweep}/",
        "failed": f"/jobs/{failed}/",
        "jobs": "/jobs/",
    }.items():
        student.inspect(name, path)
    for number in (single, sweep):
        student.page.get_by_label(f"Overlay job {number}", exact=True).check()
    student.press("Overlay the ticked results")
    student.inspect("overlay")

    student.page.goto(f"/jobs/{single}/")
    student.follow("Analyse again")
    student.page.get_by_label("Propagation").select_option("monte-carlo")
    student.press("Analyse")
    expect(student.page.get_by_text("Revision 2, by version")).to_be_visible(timeout=30_000)
    student.follow("Measure again")
    student.page.get_by_label("Frequency").fill("15 GHz")
    student.press("Measure")
    expect(student.page.get_by_label("Frequency")).to_have_accessible_description(
        re.compile("outside the bench's band")
    )
    student.inspect("form")


def test_the_administrators_pages(visit, lab):
    administrator = visit(lab, "admin")
    for name, path in {
        "home-admin": "/",
        "people": "/people/",
        "operation": "/operation/",
        "edit-bench": "/manage/benches/vector-slotted-line/",
        "new-revision": "/devices/load/revisions/new/",
        "password": "/accounts/password/change/",
    }.items():
        administrator.inspect(name, path)


def test_the_browser_of_the_api_works_under_the_content_security_policy(visit, lab):
    student = visit(lab, "student")
    student.page.goto("/api/v1/docs/")
    student.page.get_by_text("/api/v1/me/").click()
    student.press("Try it out")
    student.press("Execute")
    expect(student.page.locator(".live-responses-table")).to_contain_text("demo-student")
