import os
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.support.needs import chromium

expect.set_options(timeout=30_000)  # the other half of the suite shares the processors

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# A new process for each page would compile the plotting library anew, which takes over a second.
ONE_RENDERER = ["--disable-site-isolation-trials", "--renderer-process-limit=1"]
SERIOUS_FINDINGS = """async (options) => {
  const skipped = { exclude: [".plot", "table.numbers tbody tr:nth-child(n+4)"] };
  const { violations } = await axe.run(skipped, { resultTypes: ["violations"], ...options });
  return violations.filter(({ impact }) => ["serious", "critical"].includes(impact))
    .map((each) => [each.id, each.nodes[0].html]);
}"""


@pytest.fixture(scope="module")
def browser():
    executable = chromium()
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=executable, args=QUIET + ONE_RENDERER) as launched,
    ):
        yield launched


class Visitor:
    """A person at a browser. Any console error, and any request to another host, fails the test."""

    def __init__(self, browser, lab, **options):
        self.lab, self.problems = lab, []
        self.page = browser.new_context(
            base_url=lab.url, viewport={"width": 1360, "height": 900}, **options
        ).new_page()
        self.page.on(
            "console", lambda message: message.type == "error" and self.problems.append(message.text)
        )
        self.page.on("pageerror", lambda error: self.problems.append(str(error)))
        local = (lab.url, "data:", "blob:")
        self.page.on(
            "request", lambda request: request.url.startswith(local) or self.problems.append(request.url)
        )
        self.page.on("dialog", lambda dialog: dialog.accept())

    def sign_in(self, username, password):
        self.page.goto("/")
        self.page.get_by_label("Username or e-mail").fill(username)
        self.page.get_by_label("Password", exact=True).fill(password)
        self.press("Sign in")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()

    def follow(self, name):
        self.page.get_by_role("link", name=name).first.click()

    def wait_for_plots(self):
        self.page.wait_for_load_state()
        for plot in self.page.locator("figure:not([hidden]) .plot").all():
            plot.locator(".main-svg").first.wait_for()

    def inspect(self, name, path=None):
        """Check a page in light and dark and at a phone's width."""
        if path:
            assert self.page.goto(path).ok
        self.page.wait_for_load_state()
        self.page.evaluate(Axe().axe_script)
        for look, scheme, width in (
            ("phone", "light", 390),
            ("dark", "dark", 1360),
            ("light", "light", 1360),
        ):
            self.page.emulate_media(color_scheme=scheme)
            self.page.set_viewport_size({"width": width, "height": 900})
            self.wait_for_plots()
            if look == "phone":
                self.page.wait_for_timeout(200 if self.page.locator(".plot").count() else 0)
                assert self.page.evaluate("document.documentElement.scrollWidth") <= width, (
                    f"{name} scrolls sideways"
                )
            else:
                options = {"runOnly": ["color-contrast"]} if look == "dark" else {}
                assert not self.page.evaluate(SERIOUS_FINDINGS, options), f"{name}, {look}"
            self.photograph(f"{name}-{look}")

    def photograph(self, name):
        if folder := os.environ.get("SMITHLAB_SCREENSHOTS"):
            self.page.wait_for_timeout(400)
            self.page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)


@pytest.fixture(scope="module")
def regulars():
    """Those who stay signed in from test to test, and so need not load the plotting library anew."""
    return {}


@pytest.fixture
def visit(browser, regulars):
    visitors = []

    def visit(lab, account=None, **options):
        key = (lab.url, account) if account and not options else None
        if visitor := regulars.get(key):
            visitor.page.goto("/")
        else:
            visitor = Visitor(browser, lab, **options)
            if account:
                visitor.sign_in(lab.accounts[account]["username"], lab.accounts[account]["password"])
            if key:
                regulars[key] = visitor
        visitors.append(visitor)
        return visitor

    yield visit
    problems = [problem for visitor in visitors for problem in visitor.problems]
    for visitor in visitors:
        visitor.page.goto("about:blank")
        visitor.problems.clear()
    assert problems == []
