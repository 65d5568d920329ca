# SPDX-License-Identifier: GPL-2.0
"""One picture for each workload: a panel for each column and each distribution."""

import math
import statistics
from pathlib import Path
from typing import Any

import matplotlib  # type: ignore
from matplotlib.figure import Figure  # type: ignore

from .contenders import CONTENDERS
from .model import Column, Distribution, Result, Workload, contenders_of, figures_of

OURS, PEER = "#1f6fb2", "#a0a4a8"
WIDTH_INCHES = 10
# Text stays text, and the same results give the same file.
STYLE = {"svg.fonttype": "none", "svg.hashsalt": "bench", "font.size": 9,
         "axes.spines.top": False, "axes.spines.right": False}


def is_ours(name: str) -> bool:
    return CONTENDERS[name].kind == "ramcache"


def draw_bars(axes: Any, column: Column, names: list[str], result: Result) -> None:
    figures = figures_of(result)
    for row, name in enumerate(names):
        if found := figures.get((name, column.key)):
            median = statistics.median(found)
            axes.barh(row, median, color=OURS if is_ours(name) else PEER,
                      xerr=[[median - min(found)], [max(found) - median]],
                      error_kw={"linewidth": 1})
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.set_xlim(left=0)
    axes.set_title(column.title, fontsize=9, loc="left")
    axes.locator_params(axis="x", nbins=4)


def draw_tail(axes: Any, distribution: Distribution, names: list[str], result: Result) -> None:
    for name in names:
        samples = sorted(sample for run in result["runs"] if run["contender"] == name
                         for sample in run["samples"][distribution.key])
        shares = [100 * (1 - i / len(samples)) for i in range(len(samples))]
        axes.plot(samples, shares, "-" if is_ours(name) else "--", label=name, linewidth=1.3)
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}%")
    axes.set_xlim(left=0)
    axes.set_xlabel(distribution.title)
    axes.set_ylabel("Share at least this large")
    axes.legend(frameon=False)


def draw(workload: Workload, result: Result, path: Path) -> None:
    names = contenders_of(workload, result)
    across = 3 if len(workload.columns) % 3 == 0 else min(len(workload.columns), 4)
    rows = math.ceil(len(workload.columns) / across)
    heights = [rows * (0.7 + 0.2 * len(names)), *([3.2] if workload.distributions else [])]
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(WIDTH_INCHES, sum(heights)), layout="constrained")
        parts = figure.add_gridspec(len(heights), 1, height_ratios=heights)
        grid = parts[0].subgridspec(rows, across)
        for i, column in enumerate(workload.columns):
            axes = figure.add_subplot(grid[i])
            draw_bars(axes, column, names, result)
            axes.tick_params(labelleft=i % across == 0, left=False)
        if workload.distributions:
            grid = parts[1].subgridspec(1, len(workload.distributions))
            for i, distribution in enumerate(workload.distributions):
                draw_tail(figure.add_subplot(grid[i]), distribution, names, result)
        figure.savefig(path, metadata={"Date": None, "Creator": None})
