"""A screen as a terminal would draw it: blocks and braille by geometry, the rest in a font."""

from pathlib import Path

import matplotlib
from PIL import Image, ImageDraw, ImageFont
from rich.cells import cell_len

WIDTH, HEIGHT = 8, 16
FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
BLOCKS = {"▀": (0, 8), "▄": (8, 16), "█": (0, 16), "▔": (0, 2), "▁": (14, 16), "━": (7, 9)}
DOTS = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)]


def draw_screen(strips, palette):
    regular, bold = (
        ImageFont.truetype(FONTS / f"DejaVuSansMono{weight}.ttf", 13) for weight in ("", "-Bold")
    )
    picture = Image.new("RGB", (strips[0].cell_length * WIDTH, len(strips) * HEIGHT))
    draw = ImageDraw.Draw(picture)
    for row, strip in enumerate(strips):
        x, y = 0, row * HEIGHT
        for text, style, _ in strip:
            ink, paper = f"#{palette.ink:06x}", f"#{palette.paper:06x}"
            if style:
                ink = style.color.get_truecolor().hex if style.color else ink
                paper = style.bgcolor.get_truecolor().hex if style.bgcolor else paper
                ink, paper = (paper, ink) if style.reverse else (ink, paper)
            draw.rectangle((x, y, x + cell_len(text) * WIDTH, y + HEIGHT), paper)
            for glyph in text:
                if glyph in BLOCKS:
                    top, bottom = BLOCKS[glyph]
                    draw.rectangle((x, y + top, x + WIDTH - 1, y + bottom - 1), ink)
                elif ord(glyph) >> 8 == 0x28:
                    for bit, (across, down) in enumerate(DOTS):
                        if ord(glyph) >> bit & 1:
                            left, top = x + 1 + 4 * across, y + 1 + 4 * down
                            draw.rectangle((left, top, left + 1, top + 1), ink)
                elif glyph != " ":
                    draw.text((x, y), glyph, ink, bold if style and style.bold else regular)
                x += cell_len(glyph) * WIDTH
    return picture
