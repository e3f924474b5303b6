"""Tight, JPEG and H.264 for the Python client, by way of zlib, Pillow and ffmpeg."""

import io
import zlib

import numpy as np

from . import pictures

TIGHT, JPEG, H264 = 7, 21, 50


def quality(level):
    return -32 + level


class Tight:
    """Reads 24-bit Tight without the gradient filter. `jpegs` has each image as it came."""

    def __init__(self, client):
        self.client = client
        self.streams = [zlib.decompressobj() for _ in range(4)]
        self.jpegs = []
        client.decoders[TIGHT] = lambda rectangle: client.draw(rectangle, self._read(rectangle))

    def _read(self, rectangle):
        width, height = rectangle.width, rectangle.height
        control, = self.client.unpack("B")
        for stream in range(4):
            if control >> stream & 1:
                self.streams[stream] = zlib.decompressobj()
        if control >> 4 == 8:
            return self.client.unpack("3B")
        if control >> 4 == 9:
            self.jpegs.append(self._counted())
            return pictures.load(io.BytesIO(self.jpegs[-1]))
        assert control < 128
        filter_id, = self.client.unpack("B") if control & 64 else (0,)
        if filter_id == 0:
            return self._data(control, height, width * 3).reshape(height, width, 3)
        assert filter_id == 1
        count = self.client.unpack("B")[0] + 1
        palette = np.frombuffer(self.client.read(count * 3), np.uint8).reshape(count, 3)
        if count > 2:
            return palette[self._data(control, height, width)]
        return palette[np.unpackbits(self._data(control, height, (width + 7) // 8), 1)[:, :width]]

    def _counted(self):
        length = 0
        for shift in (0, 7, 14):
            byte, = self.client.unpack("B")
            length |= (byte if shift == 14 else byte & 127) << shift
            if byte < 128:
                break
        return self.client.read(length)

    def _data(self, control, rows, row_size):
        size = rows * row_size
        data = (self.client.read(size) if size < 12
                else self.streams[control >> 4 & 3].decompress(self._counted()))
        return np.frombuffer(data, np.uint8).reshape(rows, row_size)


class Video:
    """Draws H.264 rectangles. ffmpeg decodes the whole stream afresh for each."""

    def __init__(self, lab, client):
        self.lab = lab
        self.client = client
        self.stream = b""
        self.frames = 0
        client.decoders[H264] = self._read

    def _read(self, rectangle):
        length, flags = self.client.unpack("II")
        self.stream = (b"" if flags & 3 else self.stream) + self.client.read(length)
        self.frames += 1
        width, height = (side + side % 2 for side in rectangle[2:4])
        decoded = self.lab.run("ffmpeg", "-v", "error", "-f", "h264", "-i", "-", "-fps_mode",
                               "passthrough", "-f", "rawvideo", "-pix_fmt", "rgb24", "-",
                               input=self.stream, text=False).stdout
        last = np.frombuffer(decoded, np.uint8).reshape(-1, height, width, 3)[-1]
        self.client.draw(rectangle, last[:rectangle.height, :rectangle.width])
