"""Puts a benchmark's tables and chart into the README and the manual."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from . import ROOT

README, PERFORMANCE = ROOT / "README.md", ROOT / "docs/contributing/performance.md"


def replace(page: Path, name: str, text: str) -> None:
    """Replaces what stands between the comments `<!-- NAME -->` and `<!-- /NAME -->` of a page."""
    changed, count = re.subn(f"(?s)(<!-- {name} -->\n).*(<!-- /{name} -->)", lambda old: old[1] + text + old[2], page.read_text())
    if count != 1:
        raise ValueError(f"{page} has no place marked {name}")
    page.write_text(changed)


def chart(name: str, cases: Sequence[str], seconds: Mapping[str, Sequence[float]]) -> None:
    """Draws each series' time for each case as a dot. The scale is logarithmic, so that a distance is a ratio."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.ticker import FormatStrFormatter

    figure = Figure(figsize=(8, 0.4 * len(cases) + 1.2), layout="constrained")
    axes = figure.subplots()
    times = list(zip(*seconds.values(), strict=True))
    axes.hlines(cases, list(map(min, times)), list(map(max, times)), color="0.8", zorder=0)
    for (label, values), marker, colour in zip(seconds.items(), "|os", ("0.3", "#0072b2", "#d55e00"), strict=True):
        axes.scatter(values, cases, s=70, marker=marker, color=colour, label=label)
    axes.set(xscale="log", xlabel="seconds")
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=len(seconds), frameon=False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": name}):
        figure.savefig(PERFORMANCE.with_name(f"{name}.svg"), metadata={"Date": None, "Creator": None})
