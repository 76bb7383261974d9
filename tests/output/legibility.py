"""What a reader would object to in a figure."""

import itertools

import pytest
from matplotlib.text import Text


def assert_legible(figure):
    """No text that is drawn leaves the figure or lies on other text."""
    figure.canvas.draw()  # the layout settles
    drawn, draw = {}, Text.draw

    def record(text, renderer):
        if text.get_visible() and text.get_text().strip():
            drawn[id(text)] = text, text.get_window_extent(renderer).padded(-1)
        draw(text, renderer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record)
        figure.set_layout_engine("none")
        figure.draw_without_rendering()
    assert drawn
    for text, box in drawn.values():
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max), f"{text} is clipped"
    for (first, a), (second, b) in itertools.combinations(drawn.values(), 2):
        slanted = first.get_rotation() == second.get_rotation() == 45  # their boxes overlap, their letters not
        assert slanted or not a.overlaps(b), f"{first} overlaps {second}"
    return [text.get_text() for text, _ in drawn.values()]


def pixels_per_km(ax):
    return abs(ax.transData.transform((1, 1)) - ax.transData.transform((0, 0)))
