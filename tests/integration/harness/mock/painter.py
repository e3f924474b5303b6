"""The rectangles of pixels with which the mock answers a request."""

import struct

from .encodings import COPY_RECT, FORMAT_NAMES, H264, JPEG, NAMES, RAW, TIGHT, Encoders, rectangle

LAST_RECT = -224
QUALITY_LEVELS = range(-32, -22)
# Each of Tight's JPEG cases is known by the last entry of its list.
JPEG_CASES = {-23: "jpeg", -30: "jpeg-low-quality", -432: "jpeg-fine-quality",
              -767: "jpeg-subsampled", -765: "jpeg-grey"}


def with_one_wrong_pixel(picture):
    picture = picture.copy()
    picture[-1, -1] ^= 0x80
    return picture


class Painter(Encoders):
    def __init__(self, mock):
        super().__init__(mock.lab)
        self.mock = mock
        self.format = mock.natural
        self.encodings = []
        self.formats_set = self.lists = 0
        self.has_listed_quality = False

    def breaks(self, name):
        return f"rfb.{name}" in self.mock.faults

    @property
    def encoding(self):
        usable = [each for each in self.encodings if each in NAMES]
        if self.breaks("set-encodings.only-listed") and usable:
            return 6
        return usable[0] if usable else RAW

    def rectangles(self, area):
        x, y, width, height = area
        if self.breaks("request.no-copy-rect") and COPY_RECT in self.encodings:
            return [rectangle(COPY_RECT, area, struct.pack(">HH", 0, 0))]
        picture = self.spoil(self.mock.screen()[y:y + height, x:x + width], area)
        widest = {4: 255, TIGHT: 2048, -260: 2048}.get(self.encoding, width)
        if self.breaks("encoding.tight.width") and self.encoding == TIGHT:
            widest = width
        parts = [(left, picture[:, left:left + widest]) for left in range(0, width, widest)]
        return [rectangle(self.encoding, (x + left, y, part.shape[1], height), self.encode(part))
                for left, part in parts]

    def uses_tight_jpeg(self):
        if self.encoding != TIGHT:
            return False
        if not any(each in QUALITY_LEVELS for each in self.encodings):
            return (self.breaks("encoding.tight.no-unasked-jpeg")
                    or self.breaks("encoding.tight.jpeg-withdrawn") and self.has_listed_quality)
        self.has_listed_quality = True
        return self.format.bits > 8 or self.breaks("encoding.tight.no-jpeg-at-8-bits")

    def encode(self, picture):
        name = NAMES[self.encoding]
        if self.breaks(f"encoding.{name}.stream"):
            self.streams.clear()
        if self.breaks("encoding.tight.width") and picture.shape[1] > 2048 and name == "tight":
            return b"\x80\0\0\0"
        if name == "tight-png" and self.breaks("encoding.tight-png.no-basic"):
            return self.tight(picture)
        method = "tight_jpeg" if self.uses_tight_jpeg() else name.replace("-", "_")
        return getattr(self, method)(picture)

    def spoil(self, picture, area):
        name, format_name = NAMES[self.encoding], FORMAT_NAMES.get(self.format)
        if self.uses_tight_jpeg():
            case = "jpeg-16-bits" if self.format.bits == 16 else JPEG_CASES.get(self.encodings[-1])
            return ~picture if self.breaks(f"encoding.tight.{case}") else picture
        if self.encoding in (JPEG, H264) and self.breaks(f"encoding.{name}"):
            return ~picture
        if not self.format.true_colour and self.breaks("format.colour-map-colours"):
            return ~picture
        if (self.formats_set and self.breaks(f"format.{format_name}")
                or self.format == self.mock.natural and "swapped-natural" in self.mock.faults):
            return picture[..., ::-1]

        screen_width, screen_height = self.mock.size
        faults = {
            f"encoding.{name}.{format_name}": True,
            f"encoding.{name}.compression-levels": -247 in self.encodings,
            f"encoding.{name}.level-change": self.lists > 1 and -253 in self.encodings,
            f"encoding.{name}.colour-map": not self.format.true_colour,
            f"encoding.{name}.format-change": self.formats_set > 1,
            "encoding.tight.without-zlib": -317 in self.encodings,
            f"encoding.{name}.odd-areas": area[2] == 1,
            "encoding.last-rect": LAST_RECT in self.encodings,
            "request.area": area[0] > 0 and area[2] > 1,
            "request.last-row": area[1] == screen_height - 1,
            "request.last-column": area[0] == screen_width - 1,
        }
        spoilt = any(applies and self.breaks(fault) for fault, applies in faults.items())
        return with_one_wrong_pixel(picture) if spoilt else picture
