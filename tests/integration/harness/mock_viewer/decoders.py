"""A decoder for each encoding, from the specification. It shares no code with the tool.

Each calls `meet` with the name of every feature that it comes across, which is that of the case
about it.
"""

import io
import zlib

import numpy as np
from PIL import Image

from ..pixel_format import RGB888, PixelFormat

NAMES = {0: "raw", 1: "copy-rect", 2: "rre", 4: "corre", 5: "hextile", 6: "zlib", 7: "tight",
         15: "trle", 16: "zrle", 21: "jpeg", -260: "tight-png"}


def overlap(a, b):
    return all(max(a[i], b[i]) < min(a[i] + a[i + 2], b[i] + b[i + 2]) for i in (0, 1))


def tiles(width, height, side):
    return [(x, y, min(side, width - x), min(side, height - y))
            for y in range(0, height, side) for x in range(0, width, side)]


def unpack_indices(data, width, height, bits):
    rows = np.unpackbits(np.frombuffer(data, np.uint8).reshape(height, -1), axis=1)
    return rows[:, :width * bits].reshape(height, width, bits) @ (1 << np.arange(bits))[::-1]


class Decoders:
    """For a class that has `read`, `unpack`, `meet`, `format`, `colour_map` and `picture`."""

    def start_decoders(self):
        self.streams = {}
        self.jpeg_tables = b""
        self.drawn = []  # The areas of the present update.

    def colours(self, data, spelling=None):
        spelling = spelling or self.format
        values = np.frombuffer(data, spelling.dtype)
        return spelling.to_rgb(values) if spelling.true_colour else self.colour_map[values]

    def pixels(self, count, read=None):
        return self.colours((read or self.read)(count * self.format.bits // 8))

    def decode(self, area, encoding):
        x, y, width, height = area
        name = NAMES[encoding]
        self.meet(f"{name}.empty", not width * height)
        self.meet(f"{name}.edges", area == (self.picture.shape[1] - 1, 0, 1, 1))
        place = self.picture[y:y + height, x:x + width]
        assert place.shape[:2] == (height, width), "the rectangle is outside the screen"
        getattr(self, name.replace("-", "_"))(place, area)
        self.drawn.append(area)

    def raw(self, place, area):
        self.meet("raw.area", area[0] > 0 and min(area[2:]) > 10)
        self.meet("raw.overlap", any(overlap(area, each) for each in self.drawn[-5:]))
        self.meet("raw.many", len(self.drawn) > 1000)
        place[:] = self.pixels(area[2] * area[3]).reshape(place.shape)

    def copy_rect(self, place, area):
        source = (*self.unpack("HH"), *area[2:])
        moved = (area[0] != source[0], area[1] != source[1])
        self.meet("copy-rect.apart", not overlap(area, source))
        self.meet("copy-rect." + {(0, 0): "onto-itself", (0, 1): "up-and-down", (1, 0): "sideways",
                                  (1, 1): "diagonal"}[moved], overlap(area, source))
        self.meet("copy-rect.chain", source in self.drawn)
        place[:] = self.picture[source[1]:source[1] + area[3], source[0]:source[0] + area[2]].copy()

    def rre(self, place, _area, name="rre", layout="4H"):
        count, = self.unpack("I")
        self.meet(f"{name}.{'subrectangles' if count else 'background'}")
        self.meet(f"{name}.many", count > 1000)
        place[:] = self.pixels(1)
        last = (0, 0, 0, 0)
        for _ in range(count):
            colour, part = self.pixels(1), self.unpack(layout)
            self.meet(f"{name}.overlap", overlap(part, last))
            self.meet(f"{name}.largest", max(part) > 127)
            x, y, width, height = last = part
            place[y:y + height, x:x + width] = colour

    def corre(self, place, area):
        self.rre(place, area, "corre", "4B")

    def inflate(self, stream, data):
        self.meet(f"{stream}.continued", stream in self.streams)
        self.meet(f"{stream}.stored", data[2 * (stream not in self.streams):][:1] == b"\0"
                  and len(data) > 20)
        return self.streams.setdefault(stream, zlib.decompressobj()).decompress(data)

    def zlib(self, place, _area):
        self.meet("zlib.area")
        place[:] = self.colours(self.inflate("zlib",
                                             self.read(*self.unpack("I")))).reshape(place.shape)

    def hextile(self, place, area):
        back = fore = None
        had_subrectangles = False
        for x, y, width, height in tiles(*area[2:], 16):
            tile, (mask,) = place[y:y + height, x:x + width], self.read(1)
            if mask & 1:
                self.meet("hextile.raw" if mask == 1 else "hextile.raw-with-other-bits")
                tile[:] = self.pixels(width * height).reshape(tile.shape)
                back = fore = None
                continue
            self.meet("hextile.background" if mask & 2 else "hextile.carried-background")
            self.meet("hextile.foreground-alone", mask & 12 == 4)
            self.meet("hextile.carried-foreground", mask & 28 == 8 and had_subrectangles)
            back = self.pixels(1) if mask & 2 else back
            fore = self.pixels(1) if mask & 4 else fore
            tile[:] = back
            had_subrectangles = mask & 8
            count = self.read(1)[0] if mask & 8 else 0
            self.meet("hextile.no-subrectangles", mask & 8 and not count)
            self.meet("hextile.most-subrectangles", count == 255)
            for _ in range(count):
                self.meet("hextile.coloured" if mask & 16 else "hextile.foreground")
                colour, (at, size) = self.pixels(1) if mask & 16 else fore, self.read(2)
                left, top = divmod(at, 16)
                tile[top:top + size % 16 + 1, left:left + size // 16 + 1] = colour
            fore = None if mask & 16 else fore

    def zrle(self, place, area):
        self.meet("zrle.own-stream", "zlib" in self.streams)
        data = io.BytesIO(self.inflate("zrle", self.read(*self.unpack("I"))))
        self.trle(place, area, "zrle", 64, data.read)
        assert not data.read()

    def compact_pixels(self, count, read):
        if self.format.bits < 32:
            return self.pixels(count, read)
        data = np.frombuffer(read(3 * count), np.uint8).reshape(count, 3)
        return self.colours(np.pad(data, ((0, 0), (0, 1))).tobytes())

    def trle(self, place, area, name="trle", side=16, read=None):
        read, palette = read or self.read, None
        for x, y, width, height in tiles(*area[2:], side):
            tile, (kind,) = place[y:y + height, x:x + width], read(1)
            if kind in (127, 129):
                self.meet(f"{name}.reused-palette")
            elif kind & 127:
                palette = self.compact_pixels(kind & 127, read)
            if kind == 0:
                self.meet(f"{name}.raw")
                tile[:] = self.compact_pixels(width * height, read).reshape(tile.shape)
            elif kind == 1:
                self.meet(f"{name}.solid")
                tile[:] = palette
            elif kind < 128:
                bits = 1 if len(palette) == 2 else 2 if len(palette) < 5 else 4
                self.meet(f"{name}.packed-" + {1: "2", 2: "3-to-4", 4: "5-to-16"}[bits])
                data = read((width * bits + 7) // 8 * height)
                tile[:] = palette[unpack_indices(data, width, height, bits)]
            else:
                colours = self.runs(name, read, None if kind == 128 else palette, width * height)
                tile[:] = np.reshape(colours, tile.shape)

    def runs(self, name, read, palette, count):
        colours, feature = [], "runs" if palette is None else "palette-runs"
        while len(colours) < count:
            index = 128 if palette is None else read(1)[0]
            colour = self.compact_pixels(1, read)[0] if palette is None else palette[index & 127]
            length = 1
            while index & 128:
                part, = read(1)
                length, index = length + part, index * (part == 255)
            self.meet(f"{name}.{'long-' * (length > 255)}{feature}")
            assert len(colours) + length <= count, "the run is longer than its tile"
            colours += [colour] * length
        return colours

    def read_compact(self):
        length = 0
        for shift in (0, 7, 14):
            byte, = self.read(1)
            length |= (byte if shift == 14 else byte & 127) << shift
            if byte < 128:
                break
        self.meet("tight.lengths", length >= 1 << 14)
        return self.read(length)

    @property
    def tight_spelling(self):
        """With the size of a pixel. A byte of padding makes the usual three fit the first."""
        if (self.format.bits, self.format.depth) == (32, 24):
            return PixelFormat(shifts=(0, 8, 16)), 3
        return self.format, self.format.bits // 8

    def tight_values(self, data):
        spelling, size = self.tight_spelling
        rows = np.frombuffer(data, np.uint8).reshape(-1, size)
        return np.pad(rows, ((0, 0), (0, spelling.bits // 8 - size))).tobytes()

    def tight_colours(self, data):
        return self.colours(self.tight_values(data), self.tight_spelling[0])

    def tight_png(self, place, area):
        self.tight(place, area, "tight-png")

    def tight(self, place, area, name="tight"):
        kind, resets = divmod(self.read(1)[0], 16)
        self.meet("tight.widest", area[2] == 2048)
        self.meet("tight." + {8: "reset-by-fill", 9: "reset-by-jpeg"}.get(kind, "reset"), resets)
        for stream in range(4):
            if resets >> stream & 1:
                self.streams.pop(stream, None)
        if kind == 8:
            self.meet(f"{name}.fill")
            place[:] = self.tight_colours(self.read(self.tight_spelling[1]))
        elif kind == 9 or name == "tight-png":
            image = Image.open(io.BytesIO(self.read_compact()))
            self.meet(f"{name}.{image.format.lower()}")
            self.meet({"L": f"{name}.{'jpeg-' * (kind == 9)}grey",
                       "P": "tight-png.palette"}.get(image.mode))
            self.meet("tight.jpeg-subsampled", kind == 9 and image.layer[0][1] > 1)
            self.draw_image(place, image)
        else:
            self.tight_basic(place, kind)

    def tight_basic(self, place, kind):
        (height, width), size = place.shape[:2], self.tight_spelling[1]
        chosen = self.read(1)[0] if kind & 4 else None
        self.meet({None: "tight.copy", 0: "tight.copy-filter", 2: "tight.gradient"}.get(chosen))
        length = width * height * size
        if chosen == 1:
            palette = self.tight_colours(self.read(size * (self.read(1)[0] + 1)))
            bits = 1 if len(palette) == 2 else 8
            self.meet("tight.palette-2" if bits == 1 else "tight.palette-3-to-256")
            length = (width * bits + 7) // 8 * height
        self.meet("tight.short-data", 0 < length < 12)
        data = self.read(length) if length < 12 else self.read_compact()
        self.meet("tight.without-zlib", kind & 8)
        if length >= 12 and not kind & 8:
            self.meet("tight.continued", kind & 3 and kind & 3 in self.streams)
            data = self.streams.setdefault(kind & 3, zlib.decompressobj()).decompress(data)
        assert len(data) == length
        if chosen == 1:
            place[:] = palette[unpack_indices(data, width, height, bits)]
        elif chosen == 2:
            place[:] = self.undo_gradient(data, width, height)
        else:
            place[:] = self.tight_colours(data).reshape(place.shape)

    def undo_gradient(self, data, width, height):
        spelling = self.tight_spelling[0]
        maxima, shifts = np.array(spelling.maxima), np.array(spelling.shifts)
        values = np.frombuffer(self.tight_values(data), spelling.dtype).astype(int)
        levels = np.pad(
            values.reshape(height, width, 1) >> shifts & maxima, ((1, 0), (1, 0), (0, 0)))
        for y, x in np.ndindex(height, width):
            predicted = np.clip(levels[y + 1, x] + levels[y, x + 1] - levels[y, x], 0, maxima)
            levels[y + 1, x + 1] = levels[y + 1, x + 1] + predicted & maxima
        return spelling.to_rgb((levels[1:, 1:] << shifts).sum(axis=2))

    def draw_image(self, place, image):
        """In the colours that the format has."""
        spelling = self.format if self.format.true_colour else PixelFormat(
            8, 8, maxima=(7, 7, 3), shifts=(5, 2, 0))
        picture = np.asarray(image.convert("RGB"))
        place[:] = picture if spelling == RGB888 else spelling.to_rgb(spelling.from_rgb(picture))

    def jpeg(self, place, _area):
        self.meet("jpeg.image")
        assert self.read(2) == b"\xff\xd8"
        tables = rest = marker = b""
        while marker != b"\xff\xda":
            marker, length = self.read(2), self.read(2)
            segment = marker + length + self.read(int.from_bytes(length, "big") - 2)
            if marker[1] in (0xC4, 0xDB):
                tables += segment
            else:
                rest += segment
        while not rest.endswith(b"\xff\xd9"):
            rest += self.read(1)
        self.meet("jpeg.earlier-tables", not tables)
        self.jpeg_tables = tables or self.jpeg_tables
        self.draw_image(place, Image.open(io.BytesIO(b"\xff\xd8" + self.jpeg_tables + rest)))
