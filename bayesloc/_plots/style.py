"""Colours and text rules shared by every figure."""

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILION = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#666666"


def plain(text: str) -> str:
    """A user's text, made safe from Matplotlib's maths parser."""
    return text.replace("$", r"\$")
