"""The npm package of noVNC, as a viewer in Chromium."""

import base64
import io

from . import pictures
from .waiting import wait_for


class NoVnc:
    """Connects `page`, which must be on a site that has the browser's folder, to `url`."""

    def __init__(self, page, url, password=None, encodings=None):
        self.page = page
        page.evaluate("async (...values) => { window.viewer = await import('./viewer.js');"
                      "viewer.connect(...values); }", url, password, encodings)

    @property
    def state(self):
        return self.page.evaluate("() => viewer.state")

    @property
    def decoded(self):
        """The encodings whose decoders have finished a rectangle."""
        return set(map(int, self.state["decoded"]))

    @property
    def picture(self):
        data = self.page.evaluate(
            "() => document.querySelector('canvas').toDataURL()").partition(",")[2]
        return pictures.load(io.BytesIO(base64.b64decode(data)))

    def click(self, x, y):
        left, top = self.page.evaluate(
            "() => { const box = document.querySelector('canvas').getBoundingClientRect();"
            "return [box.x, box.y].map(Math.ceil); }")
        self.page.click(left + x, top + y)

    def settled(self):
        """The state, once noVNC has connected, been refused or given up."""
        self.page.wait_for("() => viewer.state.connected || viewer.state.close"
                           " || viewer.state.refusal !== null")
        return self.state

    def wait_for_picture(self, expected, least_psnr=float("inf")):
        """Returns the PSNR."""
        assert self.settled()["connected"], self.state
        seen = None

        def matches():
            nonlocal seen
            assert not self.state["ended"], self.state
            seen = self.picture
            return seen.shape == expected.shape and pictures.psnr(seen, expected) >= least_psnr
        wait_for(matches, lambda: f"the picture: {pictures.difference(seen, expected)}; "
                                  f"{pictures.psnr(seen, expected):.1f} dB")
        return pictures.psnr(seen, expected)
