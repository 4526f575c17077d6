"""A terminal's screen as a PNG, in the DejaVu fonts that come with matplotlib."""

import functools
from pathlib import Path

import matplotlib
from PIL import Image, ImageDraw, ImageFont

WIDTH, HEIGHT, FONT_SIZE = 9, 18, 15
BRAILLE_DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))


@functools.cache
def font(bold, italic):
    style = "Bold" * bold + "Oblique" * italic
    name = f"DejaVuSansMono{'-' * bool(style)}{style}.ttf"
    return ImageFont.truetype(Path(matplotlib.get_data_path()) / "fonts" / "ttf" / name, FONT_SIZE)


def colour(name, default):
    return f"#{name}" if len(name) == 6 and name != "yellow" else default


def draw_cell(cell):
    ink, paper = colour(cell.fg, "#dddddd"), colour(cell.bg, "#121212")
    if cell.reverse:
        ink, paper = paper, ink
    image = Image.new("RGB", (WIDTH, HEIGHT), paper)
    draw = ImageDraw.Draw(image)
    if "\u2800" <= cell.data <= "\u28ff":
        for bit, (across, down) in enumerate(BRAILLE_DOTS):
            if ord(cell.data) >> bit & 1:
                x, y = 1 + across * 4.5, 1 + down * 4.5
                draw.rectangle((x, y, x + 1, y + 1), ink)
    else:
        letter = cell.data < "\u2190"  # the slanted and bold faces lack some lines and symbols
        draw.text((0, 0), cell.data, ink, font(cell.bold and letter, cell.italics and letter))
    if cell.underscore:
        draw.line((0, HEIGHT - 2, WIDTH, HEIGHT - 2), ink)
    return image


def photograph(terminal, path):
    terminal.settle()
    screen, drawn = terminal.screen, functools.cache(draw_cell)
    image = Image.new("RGB", (screen.columns * WIDTH, screen.lines * HEIGHT))
    for y in range(screen.lines):
        for x in range(screen.columns):
            image.paste(drawn(screen.buffer[y][x]), (x * WIDTH, y * HEIGHT))
    image.quantize(128, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(path, optimize=True)
