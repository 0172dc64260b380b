from playwright.sync_api import expect

from tests.support.emulated import UNKNOWN, Room


def test_a_nanovna_is_set_up_and_calibrated_with_operator_steps(lab, visit):
    with Room("nanovna") as room:
        admin = visit(lab, "admin")
        admin.page.goto("/manage/import-bench/")
        file = {"name": "nanovna.toml", "mimeType": "text/plain", "buffer": room.text.encode()}
        admin.page.get_by_label("File").set_input_files(file)
        admin.press("Import")
        admin.page.get_by_label("Highest power").fill("")
        admin.press("Save")
        expect(admin.page.get_by_text("A real source needs a limit")).to_be_visible()
        admin.page.get_by_label("Highest power").fill("0 dBm")
        admin.press("Save and test connection")
        expect(admin.page.get_by_text("The bench is offline")).to_be_visible()
        with lab.worker("--bench", "nanovna"):
            expect(admin.page.get_by_text("NanoVNA emulator, firmware 0.8.0")).to_be_visible(timeout=60_000)
            admin.inspect("instruments")
            student = visit(lab, "student")
            student.page.goto("/benches/nanovna/measure/vna-one-port/")
            student.press("Measure")
            for name in ("SMA short", "SMA open", "SMA load", "Antenna"):
                step = student.page.locator("form strong", has_text=name)
                step.wait_for()
                if name == "SMA open":
                    assert lab.api().status("nanovna") == "busy"
                    assert lab.api().result(lab.api().submit())  # other benches go on
                    student.inspect("operator-step")
                room.obey(step.inner_text())
                student.press("Done")
            expect(student.page.locator(".answers").first).to_contain_text(
                f"{UNKNOWN.magnitude:.2f}", timeout=30_000
            )
            expect(student.page.get_by_text("done by Demo student")).to_have_count(4)
