"""What a figure looks like once it is drawn."""

from unittest import mock

from matplotlib.text import Text


def text_outside(figure):
    """Return the texts that are drawn at least partly beyond the figure's edge."""
    with mock.patch.object(Text, "draw", autospec=True, side_effect=Text.draw) as draw:
        figure.canvas.draw()
    texts = [call.args[0] for call in draw.call_args_list]
    shown = [text for text in texts if text.get_visible() and text.get_text()]
    assert shown
    frame = figure.bbox.padded(0.5)
    return [
        text.get_text()
        for text in shown
        if not all(frame.contains(*corner) for corner in text.get_window_extent().corners())
    ]
