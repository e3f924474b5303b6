"""Pictures are numpy arrays of height x width x 3 bytes: red, green, blue."""

import numpy as np
from PIL import Image, ImageDraw


def solid(size, colour):
    return np.full((size[1], size[0], 3), colour, np.uint8)


def noise(size, seed=0):
    return np.random.default_rng(seed).integers(0, 256, (size[1], size[0], 3), np.uint8)


def text(size, seed=0):
    """Dark lines of made-up words on a light page."""
    random = np.random.default_rng(seed)
    page = Image.new("RGB", size, (250, 250, 245))
    draw = ImageDraw.Draw(page)
    for y in range(2, size[1], 14):
        line = "".join(random.choice(list("etaoinshrdlucm    "), random.integers(size[0] // 6 + 1)))
        draw.text((4, y), line, fill=(20, 20, 60))
    return np.array(page)


def photo(size, seed=0):
    """Smooth colours, which suit a lossy codec."""
    coarse = noise((size[0] // 48 + 2, size[1] // 48 + 2), seed)
    return np.array(Image.fromarray(coarse).resize(size, Image.BICUBIC))


def mixed(size, seed=0):
    """Text, a photo, flat bars and noise, a quarter each, to reach an encoder's every branch."""
    width, height = size
    x, y = width // 2, height // 2
    picture = text(size, seed)
    picture[:y, x:] = photo((width - x, y), seed)
    picture[y:, x:] = noise((width - x, height - y), seed)
    picture[y:, :x] = noise((6, 1), seed)[0][np.arange(x) * 6 // max(x, 1)]
    return picture


def psnr(actual, expected):
    assert actual.shape == expected.shape
    error = np.mean((actual.astype(float) - expected) ** 2)
    return 10 * np.log10(255 ** 2 / error) if error else float("inf")


def difference(actual, expected, tolerance=0):
    """None if the pictures agree, otherwise a sentence on where they do not."""
    if actual.shape != expected.shape:
        return f"the shape is {actual.shape}, not {expected.shape}"
    if np.array_equal(actual, expected):
        return None
    ys, xs = np.nonzero((np.abs(actual.astype(np.int16) - expected) > tolerance).any(axis=2))
    if len(ys) == 0:
        return None
    return (f"{len(ys)} pixels differ within x {xs.min()}..{xs.max()}, y {ys.min()}..{ys.max()}; "
            f"the first is {actual[ys[0], xs[0]]}, not {expected[ys[0], xs[0]]}")


def load(path):
    with Image.open(path) as image:
        return np.array(image.convert("RGB"))


def save(picture, path):
    Image.fromarray(picture).save(path)
