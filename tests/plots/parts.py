"""Reading back what a figure shows."""

import numpy as np


def legend(figure):
    legends = [*figure.legends, *(axes.get_legend() for axes in figure.axes)]
    return [text.get_text().replace("\xa0", " ") for one in legends if one for text in one.texts]


def remarks(figure):
    return " ".join(" ".join(one.get_title().get_text().split()) for one in figure.legends)


def titles(figure):
    found = (axes.get_title("left") for axes in figure.axes if axes.get_label() != "<colorbar>")
    return [title.replace("\xa0", " ") for title in found]


def labelled(axes, label):
    """The points (vertex, 2) of each line with this label."""
    return [line.get_xydata() for line in axes.lines if line.get_label() == label]


def curves(axes):
    """The points of each line that is neither a guide nor only symbols."""
    drawn = (line for line in axes.lines if line.get_linestyle() != "None")
    return [line.get_xydata() for line in drawn if line.get_zorder() >= 1]


def measured(axes):
    """The x, y and half the error bar, of each set of symbols."""
    found = []
    for symbols, _, (bars,) in axes.containers:
        halves = [np.ptp(bar[:, 1]) / 2 if len(bar) else np.nan for bar in bars.get_segments()]
        found.append((*np.array(symbols.get_data(), dtype=float), np.array(halves)))
    return found
