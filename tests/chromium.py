"""Finding the browser, for tests and benchmarks."""

import os
import shutil

# Chromium's own calls home, which have nothing to do with the page.
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def chromium_path():
    names = filter(None, [os.environ.get("CHROMIUM"), "chromium", "chromium-browser"])
    return next(filter(None, map(shutil.which, names)), None)
