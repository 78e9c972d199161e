import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

import nearline
from nearline import compiled
from nearline.workflow.sample import sample_folder
from tests.programs import program

# Commands speak the system's language.
os.environ["LANGUAGE"] = "en"

# As in the command line: frequent collections over so many loaded modules are slow.
gc.set_threshold(200_000)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")

_SIGNATURES_MET = set()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"real_data", "browser"} & set(getattr(item, "fixturenames", ())):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def _one_signature_for_each_kernel():
    """A first run compiles the declared one, so any other makes a user wait again."""
    yield
    undeclared = []
    for kernel in compiled.KERNELS:
        new = {(kernel, types) for types in kernel.overloads} - _SIGNATURES_MET
        _SIGNATURES_MET.update(new)
        if compiled.is_own(kernel):
            undeclared += [(kernel, types) for _, types in new if types != compiled.signature_of(kernel)]
    assert not undeclared


@pytest.fixture(scope="session")
def sample():
    return nearline.run(nearline.load_study(sample_folder() / "study.toml"))


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("NEARLINE_REAL_DATA")
    if not folder:
        pytest.skip("NEARLINE_REAL_DATA is not set")
    return Path(folder)


# Not for the whole session: Playwright holds the thread's event loop, which other libraries need.
@pytest.fixture(scope="module")
def browser():
    path = program("chromium", "chromium-browser", "google-chrome")
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path)
        yield chromium
        chromium.close()


@pytest.fixture
def open_page(browser, tmp_path):
    """Opens HTML text or a file with the network off. A console error, dialog or request fails the test."""
    contexts, problems = [], []

    def open_page(source, width=1366, height=768, **options):
        if isinstance(source, str):
            path = tmp_path / f"page{len(contexts)}.html"
            path.write_text(source, encoding="utf-8")
            source = path
        address = source.as_uri()
        contexts.append(
            browser.new_context(offline=True, viewport={"width": width, "height": height}, **options)
        )
        page = contexts[-1].new_page()
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("dialog", lambda dialog: (problems.append(f"dialog: {dialog.message}"), dialog.dismiss()))
        page.on(
            "request",
            lambda request: (
                request.url.startswith((address, "data:", "blob:"))
                or problems.append(f"request: {request.url}")
            ),
        )
        page.goto(address)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not problems
