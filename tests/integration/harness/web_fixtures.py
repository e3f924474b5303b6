"""What the tests of the browser client share. A file names this module in `pytest_plugins`."""

import pytest

from .browser import Browser
from .observer import Observer
from .sound import SoundServer
from .web import SIZE, TOOLBAR_HEIGHT, Desk, WebClient


@pytest.fixture(scope="module")
def speakers(module_lab):
    return SoundServer(module_lab, sinks=("speakers", "desktop"))


@pytest.fixture(scope="module")
def desktop_tones(speakers):
    speakers.play_tones("desktop")


@pytest.fixture(scope="module")
def users_browser(module_lab, speakers):
    return Browser(module_lab, ["--autoplay-policy=document-user-activation-required"], speakers)


@pytest.fixture(scope="module")
def device_clipboard(users_browser):
    """Another site's page, which shares the browser's clipboard."""
    return users_browser.open(size=(100, 100), permissions=["clipboard-read", "clipboard-write"])


@pytest.fixture(scope="module")
def desk(module_lab):
    desk = Desk(module_lab)
    desk.observer = Observer(desk.display)
    return desk


@pytest.fixture
def observer(desk):
    desk.observer.clear()
    return desk.observer


@pytest.fixture
def visit(lab, users_browser):
    def open_page(url, size=(SIZE[0], SIZE[1] + TOOLBAR_HEIGHT), connects=True, **options):
        client = lab.enter_context(WebClient(users_browser, url, size, **options))
        if connects:
            client.wait_until_connected()
        return client
    return open_page
