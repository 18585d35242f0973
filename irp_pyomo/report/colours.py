"""The colours of plots, pages and maps."""

import colorsys

# Okabe and Ito's colours, which stay apart under every common colour blindness.
COLOURS = ("#D55E00", "#E69F00", "#009E73", "#56B4E9", "#0072B2", "#CC79A7", "#F0E442")
RED, ORANGE, GREEN, SKY_BLUE, BLUE, PURPLE, YELLOW = COLOURS
UNSERVED = "#BBBBBB"
_GOLDEN_SECTION = 0.618034


def route_colour(number: int) -> str:
    """The palette without its yellow, which is faint as a line; then hues far from the last."""
    palette = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY_BLUE)
    if number < len(palette):
        return palette[number]
    hue, lightness = (_GOLDEN_SECTION * number) % 1, (0.28, 0.42, 0.55)[number % 3]
    parts = colorsys.hls_to_rgb(hue, lightness, 0.65)
    return "#" + "".join(f"{round(255 * part):02X}" for part in parts)
