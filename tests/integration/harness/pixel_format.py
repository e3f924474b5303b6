"""True-colour pixel layouts, as RFB and X describe them."""

import dataclasses
import struct

import numpy as np

LAYOUT = ">BB??3H3B3x"


@dataclasses.dataclass(frozen=True)
class PixelFormat:
    bits: int = 32
    depth: int = 24
    big_endian: bool = False
    true_colour: bool = True
    maxima: tuple = (255, 255, 255)
    shifts: tuple = (16, 8, 0)

    @classmethod
    def parse(cls, data):
        fields = struct.unpack(LAYOUT, data)
        return cls(*fields[:4], fields[4:7], fields[7:])

    def serialise(self):
        return struct.pack(LAYOUT, self.bits, self.depth, self.big_endian, self.true_colour,
                           *self.maxima, *self.shifts)

    @property
    def dtype(self):
        return np.dtype(f"{'>' if self.big_endian else '<'}u{self.bits // 8}")

    def to_rgb(self, values):
        values = values.astype(np.uint32)
        channels = [((values >> shift & top) * 255 + top // 2) // top
                    for top, shift in zip(self.maxima, self.shifts)]
        return np.stack(channels, axis=-1).astype(np.uint8)

    def from_rgb(self, picture):
        wide = picture.astype(np.uint32)
        return sum((wide[..., index] * top + 127) // 255 << shift for index, (top, shift)
                   in enumerate(zip(self.maxima, self.shifts))).astype(self.dtype)


RGB888 = PixelFormat()
BGR888 = PixelFormat(shifts=(0, 8, 16))
RGB565 = PixelFormat(16, 16, maxima=(31, 63, 31), shifts=(11, 5, 0))
RGB555 = PixelFormat(16, 15, maxima=(31, 31, 31), shifts=(10, 5, 0))
BGR233 = PixelFormat(8, 8, maxima=(7, 7, 3), shifts=(0, 3, 6))
COLOUR_MAP = PixelFormat(8, 8, true_colour=False, maxima=(0, 0, 0), shifts=(0, 0, 0))
