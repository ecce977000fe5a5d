"""What a reader would see in a picture."""

import itertools

import numpy as np
from matplotlib.collections import PathCollection, PolyCollection


def legend(ax):
    """Its words. It must lie inside the figure, and cover no point of any line of data."""
    ax.figure.canvas.draw()
    box = ax.get_legend().get_window_extent()
    assert ax.figure.bbox.contains(*box.min) and ax.figure.bbox.contains(*box.max)  # noqa: PT018
    for line in ax.lines:
        if line.get_transform() == ax.transData:
            assert not box.count_contains(ax.transData.transform(line.get_xydata()))
    return [text.get_text() for text in ax.get_legend().get_texts()]


def ticks_overlap(ax):
    ax.figure.canvas.draw()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels() if label.get_text()]
    return any(one.overlaps(two) for one, two in itertools.pairwise(boxes))


def crosses(ax):
    return np.concatenate([line.get_ydata() for line in ax.lines if line.get_marker() == "x"])


def dots(ax):
    (found,) = (one for one in ax.collections if isinstance(one, PathCollection))
    return set(map(tuple, found.get_offsets().tolist()))


def hatched(ax, points):
    paths = [
        p for one in ax.collections if isinstance(one, PolyCollection) for p in one.get_paths()
    ]
    return np.any([path.contains_points(points) for path in paths], axis=0)
