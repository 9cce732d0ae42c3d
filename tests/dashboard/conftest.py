"""A real Chromium, and pages that must end with no console error and no outside request."""

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.chromium import QUIET, chromium_path
from tests.processes import ADMIN_KEY
from tests.shared_data import cannot_run

PATIENCE_MS = 120_000


@pytest.fixture(scope="module")
def browser():
    path = chromium_path()
    if path is None:
        cannot_run("There is no browser: put chromium on PATH, or set CHROMIUM to its path.")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


class Tab:
    def __init__(self, page):
        self.page, self.url = page, None
        self.errors, self.requests = [], []
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("request", lambda request: self.requests.append(request.url))

    def open(self, service, address="", key=ADMIN_KEY):
        self.url = service.url + service.settings.get("root_path", "")
        self.page.goto(f"{self.url}/#key={key}" if key else self.url)
        if address:
            self.page.get_by_role("button", name="Sign out").wait_for()
            self.page.goto(f"{self.url}/#/{address}")
        return self.page

    def press(self, name, within=None):
        (within or self.page).get_by_role("button", name=name, exact=True).click()

    def follow(self, name, within=None):
        (within or self.page).get_by_role("link", name=name, exact=True).first.click()

    def card(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def choose_file(self, label, text):
        file = {"name": "data.csv", "mimeType": "text/csv", "buffer": text.encode()}
        self.page.get_by_label(label, exact=True).and_(self.page.locator("input")).set_input_files(file)

    def enter(self, label, text, within=None):
        """Types into a field, or picks from it."""
        field = (within or self.page).get_by_label(label, exact=True).and_(self.page.locator("input, select"))
        if field.evaluate("field => field.tagName") == "SELECT":
            field.select_option(label=text)
        else:
            field.fill(text)

    def settle(self):
        """Until the page has its heading, and every card has loaded."""
        self.page.locator("h1").wait_for()
        expect(self.page.locator(".loading:visible, [aria-busy]")).to_have_count(0)

    def expect_refusals(self, *statuses):
        """The browser logs each refusal as an error. These were provoked on purpose."""
        assert [int(error.split("status of ")[1][:3]) for error in self.errors] == list(statuses)
        self.errors.clear()


@pytest.fixture
def tab(browser):
    # Without a graphics card, a turning spinner takes the processor from the service that it waits for.
    with browser.new_context(viewport={"width": 1280, "height": 720}, reduced_motion="reduce") as context:
        opened = Tab(context.new_page())
        yield opened
        assert opened.errors == []
        assert [url for url in opened.requests if not url.startswith((opened.url + "/", "blob:"))] == []
        assert context.cookies() == []
