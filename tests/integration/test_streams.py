"""The files in `streams` are the tool's, and a decoder in Python makes their pictures of them."""

import io
import json

import pytest

from harness import pictures
from harness.lab import ROOT, program
from harness.mock_viewer.viewer import Viewer

SHIPPED = ROOT / "streams"


class Playback(io.BytesIO):
    recv = io.BytesIO.read

    def sendall(self, _data):
        pass


@pytest.fixture(scope="module")
def written(module_lab):
    module_lab.run(program("deskproto"), "check-viewer", "--write-streams",
                   module_lab.folder / "streams")
    return module_lab.folder / "streams"


def index_of(folder):
    return json.loads((folder / "index.json").read_text())


def assert_decodes(folder, step=0):
    streams = index_of(folder)["streams"]
    assert len(streams) > 100
    for stream in streams:
        viewer = Viewer(Playback((folder / f"{stream['name']}.rfb").read_bytes()))
        with pytest.raises(EOFError):
            viewer.run()
        expected = pictures.load(folder / f"{stream['name']}.png")
        allowed = stream["tolerance"] and stream["tolerance"] + step
        assert not pictures.difference(viewer.picture, expected, allowed
                                       or min(step, 1)), stream["name"]


def test_the_shipped_streams_decode_to_their_pictures():
    assert_decodes(SHIPPED)


def test_they_are_what_the_tool_writes(written):
    assert index_of(SHIPPED) == index_of(written / "rgb888"), "see streams/README.md"
    for path in SHIPPED.glob("*.png"):
        assert not pictures.difference(pictures.load(path),
                                       pictures.load(written / "rgb888" / path.name))


@pytest.mark.parametrize("name, step", [("bgr888", 0), ("rgb565", 9), ("rgb565-big-endian", 9),
                                        ("rgb332", 86), ("colour-map", 86)])
def test_so_do_those_in_other_formats(written, name, step):
    assert_decodes(written / name, step)
