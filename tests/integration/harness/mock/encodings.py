"""The mock's encoders: each encoding in its plainest form."""

import io
import struct
import zlib

import numpy as np
from PIL import Image

from ..pixel_format import BGR233, BGR888, RGB555, RGB565, RGB888, PixelFormat

RAW, COPY_RECT, TIGHT, JPEG, H264 = 0, 1, 7, 21, 50
NAMES = {RAW: "raw", 2: "rre", 4: "corre", 5: "hextile", 6: "zlib", TIGHT: "tight", 15: "trle",
         16: "zrle", JPEG: "jpeg", H264: "h264", -260: "tight-png"}
FORMAT_NAMES = {
    RGB888: "rgb888", BGR888: "bgr888", PixelFormat(big_endian=True): "rgb888-big-endian",
    PixelFormat(shifts=(24, 16, 8)): "rgb888-high", RGB565: "rgb565", RGB555: "rgb555",
    PixelFormat(16, 16, True, True, (31, 63, 31), (11, 5, 0)): "rgb565-big-endian",
    BGR233: "bgr233", PixelFormat(8, 6, maxima=(3, 3, 3), shifts=(4, 2, 0)): "rgb222",
    PixelFormat(big_endian=True, shifts=(24, 16, 8)): "rgb888-high-big-endian",
    PixelFormat(32, 16, maxima=(31, 63, 31), shifts=(11, 5, 0)): "rgb565-in-32",
    PixelFormat(depth=32): "depth-32"}
H264_FRAMES = {}  # By picture, since ffmpeg is slow to start.


def rectangle(encoding, area=(0, 0, 0, 0), body=b""):
    return struct.pack(">4Hi", *area, encoding) + body


def tiles(picture, side):
    for y in range(0, picture.shape[0], side):
        for x in range(0, picture.shape[1], side):
            yield picture[y:y + side, x:x + side]


def compact_length(data):
    size = len(data)
    if size < 128:
        return bytes([size]) + data
    if size < 16384:
        return bytes([size & 127 | 128, size >> 7]) + data
    return bytes([size & 127 | 128, size >> 7 & 127 | 128, size >> 14]) + data


def image(picture, kind):
    file = io.BytesIO()
    Image.fromarray(picture).save(file, kind)
    return file.getvalue()


class Encoders:
    """One connection's encoders. Each is named as in `NAMES`, and gives a rectangle's body."""

    def __init__(self, lab):
        self.lab = lab
        self.format = RGB888
        self.streams = {}

    def deflate(self, name, data):
        stream = self.streams.setdefault(name, zlib.compressobj(1))
        return stream.compress(data) + stream.flush(zlib.Z_SYNC_FLUSH)

    def pixels(self, picture):
        """Height x width x bytes."""
        values = (self.format if self.format.true_colour else BGR233).from_rgb(picture)
        values = np.ascontiguousarray(values.astype(self.format.dtype))
        return values.view(np.uint8).reshape(*picture.shape[:2], -1)

    def compact_pixels(self, picture):
        pixels = self.pixels(picture)
        if self.format.bits != 32 or self.format.depth > 24:
            return pixels
        low = max(self.format.shifts) < 24
        return pixels[..., :3] if low != self.format.big_endian else pixels[..., 1:]

    def raw(self, picture):
        return self.pixels(picture).tobytes()

    def rre(self, picture, coordinate=">u2"):
        pixels = self.pixels(picture)
        ys, xs = np.indices(picture.shape[:2])
        places = np.stack([xs, ys, xs * 0 + 1, xs * 0 + 1], axis=2).astype(coordinate)
        parts = np.concatenate([pixels, places.view(np.uint8)], axis=2)
        return struct.pack(">I", xs.size) + pixels[0, 0].tobytes() + parts.tobytes()

    def corre(self, picture):
        return self.rre(picture, "u1")

    def hextile(self, picture):
        return b"".join(b"\1" + tile.tobytes() for tile in tiles(self.pixels(picture), 16))

    def zlib(self, picture):
        data = self.deflate("zlib", self.raw(picture))
        return struct.pack(">I", len(data)) + data

    def tight(self, picture):
        is_rgb = (self.format.bits, self.format.depth) == (32, 24)
        data = picture.tobytes() if is_rgb else self.raw(picture)
        return b"\0" + (data if len(data) < 12 else compact_length(self.deflate("tight", data)))

    def tight_jpeg(self, picture):
        return b"\x90" + compact_length(image(picture, "JPEG"))

    def tight_png(self, picture):
        return b"\xa0" + compact_length(image(picture, "PNG"))

    def trle(self, picture, side=16):
        pixels = self.compact_pixels(picture)
        return b"".join(b"\0" + tile.tobytes() for tile in tiles(pixels, side))

    def zrle(self, picture):
        data = self.deflate("zrle", self.trle(picture, 64))
        return struct.pack(">I", len(data)) + data

    def jpeg(self, picture):
        return image(picture, "JPEG")

    def h264(self, picture):
        if picture.tobytes() not in H264_FRAMES:
            H264_FRAMES[picture.tobytes()] = self.lab.run(
                "ffmpeg", "-f", "rawvideo", "-pix_fmt", "rgb24", "-s",
                f"{picture.shape[1]}x{picture.shape[0]}", "-i", "-", "-pix_fmt", "yuv420p", "-c:v",
                "libx264", "-profile:v", "baseline", "-f", "h264", "-",
                input=picture.tobytes(), text=False).stdout
        data = H264_FRAMES[picture.tobytes()]
        return struct.pack(">II", len(data), 1) + data
