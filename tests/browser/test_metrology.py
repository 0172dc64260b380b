import pypdf
from playwright.sync_api import expect


def test_from_dashboard_to_certificate(visit, lab):
    staff = visit(lab, "metrologist")
    page = staff.page
    staff.follow("Metrology")
    expect(page.get_by_role("group", name="Needs attention").get_by_role("row").nth(1)).to_contain_text(
        "Failed"
    )
    staff.inspect("dashboard")
    staff.follow("Ageing analyser")
    expect(page.get_by_text("The trend reaches the tolerance on").first).to_be_visible()
    staff.inspect("check")
    staff.follow("The bench's calibrations")
    for box in (page.get_by_role("checkbox").first, page.get_by_role("checkbox").last):
        box.check()
    staff.inspect("history")
    staff.press("Compare the two ticked")
    expect(page.get_by_role("heading", name="Directivity: difference")).to_be_visible()
    staff.wait_for_plots()
    staff.photograph("two-calibrations")

    page.goto("/metrology/calibrations/?bench=reference-analyser")
    page.get_by_role("group", name="Calibrations").get_by_role("link").first.click()
    staff.inspect("calibration")
    staff.press("Verify with VSWR 1.4 standard")
    expect(page.get_by_text("Decision rule of ILAC-G8").first).to_contain_text("ass.", timeout=30_000)
    staff.wait_for_plots()
    staff.photograph("verification")
    staff.follow("Draft a certificate")
    for label, text in (("Customer", "Кафедра СВЧ"), ("Customer address", "Room 1"), ("Serial number", "14")):
        page.get_by_label(label, exact=True).fill(text)
    staff.press("Save the draft")
    staff.press("Issue")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Issued")
    with page.expect_download() as download:
        staff.follow("PDF")
    assert "Кафедра СВЧ" in pypdf.PdfReader(download.value.path()).pages[0].extract_text()
    staff.inspect("certificate")
    for name, path in (("register", "register/"), ("audit", "audit/"), ("recall", "recalls/1/")):
        staff.inspect(name, f"/metrology/{path}")
