"""Grouped bars as SVG."""

from html import escape

WIDTH, LEFT, LONGEST, BAR, GAP, TOP = 760, 270, 430, 15, 14, 44
COLOURS = ("#0b63ce", "#a3abb5")


def bars(title: str, groups: dict[str, dict[str, float]]) -> str:
    """The first bar of each group stands out. All groups have one scale."""
    scale = LONGEST / max(value for group in groups.values() for value in group.values())
    shapes, y = [], TOP
    for label, group in groups.items():
        shapes.append(f'<text x="16" y="{y + 11}" font-weight="bold">{escape(label)}</text>')
        for number, (name, value) in enumerate(group.items()):
            length = value * scale
            shapes.append(
                f'<text x="{LEFT - 6}" y="{y + 11}" text-anchor="end">{escape(name)}</text>'
                f'<rect x="{LEFT}" y="{y + 1}" width="{length:.1f}" height="{BAR - 3}" '
                f'fill="{COLOURS[number > 0]}"/>'
                f'<text x="{LEFT + length + 5:.1f}" y="{y + 11}">{value:.1f}</text>')
            y += BAR
        y += GAP
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {y}" width="{WIDTH}" '
        'role="img" font-family="sans-serif" font-size="12" fill="#1f2328">',
        f'<title>{escape(title)}</title><rect width="{WIDTH}" height="{y}" fill="#fff"/>',
        f'<text x="16" y="26" font-size="15">{escape(title)}</text>', *shapes, "</svg>\n"])
