"""Time the dashboard's first screen by the browser's own clock."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.chromium import QUIET, chromium_path
from tests.processes import ADMIN_KEY, Service

# Notes the first frame that has the figures, the day's list and the tree with its trends; and that which has the split.
_WATCH = """
window.times = new Promise((resolve) => {
  const [found, has] = [[], (selector) => document.querySelector(selector)];
  const note = () => requestAnimationFrame(() => found.push(performance.now() / 1000) === 2 && resolve(found));
  const awaited = [[".tile .sparkline", ".needs", ".sign-off", ".overview .sparkline"], [".bridge"]];
  new MutationObserver(() => {
    for (; awaited[0]?.every(has); awaited.shift()) note();
  }).observe(document, { childList: true, subtree: true });
});
"""


@contextmanager
def visitor(service: Service) -> Iterator[Callable[[], list[float]]]:
    """Gives a function that opens the dashboard afresh, and answers both times in seconds."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=QUIET)

        def visit() -> list[float]:
            with browser.new_context(reduced_motion="reduce") as context:
                page = context.new_page()
                page.add_init_script(_WATCH)
                page.wait_for_timeout(1500)  # The browser is still starting the tab.
                page.goto(f"{service.url}/#key={ADMIN_KEY}")
                return list(page.evaluate("window.times"))

        yield visit
