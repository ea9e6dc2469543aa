"""A window that shows frames as they come."""

import matplotlib.pyplot as plt
import numpy as np

_DPI = 100


class Viewer:
    """A Matplotlib window. Without a screen it draws nothing, and once closed it stays closed."""

    def __init__(self, frame: np.ndarray) -> None:
        height, width, _ = frame.shape
        self._figure = plt.figure(figsize=(width / _DPI, height / _DPI), dpi=_DPI)
        axes = self._figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        self._image = axes.imshow(frame)
        canvas = self._figure.canvas
        if canvas.required_interactive_framework and canvas.manager:
            canvas.manager.set_window_title("Fair MAPF")
            self._figure.show()
        else:
            self.close()

    @property
    def is_open(self) -> bool:
        return plt.fignum_exists(self._figure.number) and self._figure.axes != []

    def show(self, frame: np.ndarray, seconds: float) -> None:
        """Show `frame`, and answer the user for that long."""
        self._image.set_data(frame)
        self._figure.canvas.draw_idle()
        self._figure.canvas.start_event_loop(seconds)

    def close(self) -> None:
        self._figure.clear()
        plt.close(self._figure)
