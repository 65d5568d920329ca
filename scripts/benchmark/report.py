# SPDX-License-Identifier: GPL-2.0
"""Results as tables, for the terminal and in Markdown."""

import math
import re
import statistics
import textwrap
from collections.abc import Collection

from .contenders import CONTENDERS
from .model import Result, Workload, contenders_of, figures_of, medians_of
from .store import Results
from .workloads import WORKLOADS

MAX_STOLEN_PERCENT = 10

Table = list[list[str]]


def number(figure: float) -> str:
    """Three significant digits, or a whole number."""
    if figure == 0:
        return "0"
    return f"{figure:,.{min(max(2 - math.floor(math.log10(abs(figure))), 0), 3)}f}"


def with_spread(figures: list[float]) -> str:
    if not figures:
        return ""
    median, low, high = map(number, (statistics.median(figures), min(figures), max(figures)))
    return median if low == high else f"{median} ({low}–{high})"


def figure_table(workload: Workload, result: Result, only: Collection[str] = ()) -> Table:
    """With the columns whose keys are in @only, or all."""
    figures, names = figures_of(result), contenders_of(workload, result)
    columns = [column for column in workload.columns if not only or column.key in only]
    table = [["", *(column.title for column in columns)],
             *([name, *(with_spread(figures.get((name, column.key), [])) for column in columns)]
               for name in names)]
    if workload.power_cuts and (not only or "power_cut" in only):
        losses = ["A power cut loses", *(CONTENDERS[name].power_cut for name in names)]
        table = [[*row, loss] for row, loss in zip(table, losses)]
    return table


def verdicts(workload: Workload, result: Result) -> Table:
    """Text, figure, limit and verdict of each target."""
    medians = medians_of(result)
    rows = []
    for target in workload.targets:
        try:
            figure = target.figure(medians)
            shown, verdict = number(figure), "met" if target.met(figure) else "MISSED"
        except (KeyError, ZeroDivisionError):
            shown, verdict = "", "not run"
        rows.append([target.text, shown, f"{target.comparison} {target.limit:g}", verdict])
    return rows


def known(results: Results) -> list[tuple[Workload, Result]]:
    return [(workload, results[name]) for name, workload in WORKLOADS.items() if name in results]


def target_table(results: Results) -> Table:
    return [["Workload", "Target", "Figure", "Limit", ""],
            *([workload.name, *row] for workload, result in known(results)
              for row in verdicts(workload, result))]


def tally(results: Results) -> str:
    found = [row[-1] for row in target_table(results)[1:]]
    return (f"Targets: {found.count('met')} met, {found.count('MISSED')} missed, "
            f"{found.count('not run')} not run.")


def as_text(table: Table) -> str:
    rows = [[cell.replace("`", "") for cell in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows)


def as_markdown(table: Table) -> str:
    rows = [table[0], ["---"] * len(table[0]), *table[1:]]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def escape(text: object) -> str:
    """A drive names itself, and that name must stay text."""
    return re.sub(r"([\\`*_<>\[\]|&])", r"\\\1", " ".join(str(text).split()))


def warning(result: Result) -> str:
    """Some lines, or nothing. A host that is itself virtual may only seem idle."""
    text = ""
    if (stolen := int(result["machine"].get("host_stolen_percent", "0"))) > MAX_STOLEN_PERCENT:
        text += f"Do not trust these figures: a hypervisor withheld {stolen}% of the host's time.\n"
    if failures := result["machine"].get("failures"):
        text += f"This run is incomplete: {escape(failures)}.\n"
    return text


def conditions(result: Result) -> str:
    machine, settings = result["machine"], result["settings"]
    repeats = max(run["repeat"] for run in result["runs"])
    return escape(
        f"On {machine['disk']}, scheduler {settings['SCHEDULER']}, queue depth "
        f"{settings['QUEUE_DEPTH']}; cache {settings['CACHE_MIB']} MiB; repeats: {repeats}. "
        f"Linux {machine['kernel']}, {machine['guest']} guests, {machine['guests_at_once']} at a "
        f"time on {machine['host']}; dm-ramcache {machine.get('revision', 'as of')}, "
        f"{result['date']}.")


def paragraph(text: str) -> str:
    return textwrap.fill(text, 100, break_on_hyphens=False, break_long_words=False) + "\n"


def contender_table(names: Collection[str]) -> Table:
    return [["Name", "What it is"],
            *([name, entry.description] for name, entry in CONTENDERS.items() if name in names)]


def targets_markdown(results: Results) -> str:
    return "\n".join(["## Targets\n", tally(results) + "\n", as_markdown(target_table(results))])


def figures_markdown(results: Results) -> str:
    """For a page in the folder of the plots."""
    parts = []
    for workload, result in known(results):
        parts += [f"## {workload.title} (`{workload.name}`)\n",
                  paragraph(workload.description.format(**result["settings"])),
                  paragraph(conditions(result)) + warning(result),
                  as_markdown(figure_table(workload, result)),
                  f"![Plots of the table above]({workload.name}.svg)\n"]
    ran = {name for pair in known(results) for name in contenders_of(*pair)}
    return "\n".join([*parts, "## Contenders\n", as_markdown(contender_table(ran))])
