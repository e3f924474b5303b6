"""What the screen shows. It is the same on every run and every machine with the DejaVu fonts."""

import functools
import html
import pathlib
import random

import numpy as np
import numpy.typing as npt
from PIL import Image, ImageDraw, ImageFont

Picture = npt.NDArray[np.uint8]
Size = tuple[int, int]

FONT = "/usr/share/fonts/truetype/dejavu/DejaVuSansMono.ttf"
PROSE = pathlib.Path("/usr/share/common-licenses")
LINE_HEIGHT = 18
COLUMN_WIDTH = 640
VIDEO_SIZE = (1280, 720)


@functools.cache
def _prose() -> str:
    names = ("GPL-3", "Apache-2.0", "MPL-2.0", "GFDL-1.3", "LGPL-2.1")
    return "\n\n".join((PROSE / name).read_text() for name in names)


@functools.cache
def page(size: Size, number: int) -> Picture:
    """Columns of anti-aliased text. No page has a line where its neighbours have it."""
    if size[0] > 1920:
        quarters = [page((size[0] // 2, size[1] // 2), number + 8 * n) for n in range(4)]
        return np.vstack([np.hstack(quarters[:2]), np.hstack(quarters[2:])])
    lines = random.Random(number).sample(_prose().splitlines(), 1000)
    image = Image.new("L", size, 255)
    draw, font = ImageDraw.Draw(image), ImageFont.truetype(FONT, 13)
    for x in range(0, size[0], COLUMN_WIDTH):
        for y in range(0, size[1], LINE_HEIGHT):
            draw.text((x + 4, y), lines.pop(), font=font, fill=0)
    return np.array(image.convert("RGB"))


@functools.cache
def photo(size: Size, number: int) -> Picture:
    """Noise with the spectrum of natural scenes: each octave is weaker than the one below."""
    generator = np.random.default_rng(number)
    planes = np.zeros((3, size[1], size[0]), np.float32)
    for cell in (256, 128, 64, 32, 16, 8, 4):
        shape = (size[1] // cell + 2, size[0] // cell + 2)
        for plane in planes[:3 if cell >= 32 else 1]:
            coarse = Image.fromarray(generator.normal(size=shape).astype(np.float32))
            plane += np.array(coarse.resize(size, Image.Resampling.BICUBIC)) * cell ** 0.4
    light, red, blue = planes[0] * 2.8 + 120, planes[1] * 1.2, planes[2] * 1.2
    colours = np.dstack([light + red, light - (red + blue) / 2, light + blue])
    return np.asarray(colours.clip(0, 255), np.uint8)


def write_article(folder: pathlib.Path) -> pathlib.Path:
    """A long web page with pictures. A click starts and stops its scrolling, 30 steps a second."""
    parts = []
    for number, paragraph in enumerate(_prose().split("\n\n")):
        if number % 12 == 0:
            Image.fromarray(photo((480, 300), number % 60)).save(folder / f"{number % 60}.png")
            parts.append(f'<h2>Part {number // 12}</h2><img src="{number % 60}.png">')
        link, _, rest = html.escape(paragraph).partition(",")
        parts.append(f'<p><a href="#">{link}</a>,{rest}' if number % 5 == 0 else f"<p>{link}{rest}")
    path = folder / "article.html"
    path.write_text(f"""<!doctype html><style>
body {{ font: 17px/26px "DejaVu Sans"; color: #202122; margin: 0 200px; }}
img {{ float: right; margin: 0 0 16px 24px; }}
#stamp {{ position: fixed; left: 0; top: 0; width: 16px; height: 16px; }}
</style><div id="stamp"></div>{"".join(parts)}<script>
let frame = 0, timer = 0;
function step() {{
  const grey = ++frame % 16 * 17;
  stamp.style.background = `rgb(${{grey}} ${{grey}} ${{grey}})`;
  scrollTo(0, frame * 13 % (document.body.scrollHeight - innerHeight));
}}
onclick = () => {{ timer = timer ? clearInterval(timer) : setInterval(step, 1000 / 30); }};
onload = () => {{ stamp.style.background = "#f00"; }};
</script>""")
    return path
