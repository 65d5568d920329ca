# SPDX-License-Identifier: GPL-2.0
"""The figures in the manual and the README, which --publish writes between two marks."""

from dataclasses import dataclass
from pathlib import Path

from . import report
from .model import PROJECT, BenchError, contenders_of, medians_of
from .report import Table, as_markdown, escape, number, paragraph
from .store import Results
from .workloads import WORKLOADS, ci

PAGE = PROJECT / "docs/benchmarks.md"
README = PROJECT / "README.md"
BEGIN = "<!-- From here to the end mark, scripts/bench --publish writes this page. -->\n"
END = "<!-- End of the results. -->\n"

# A smaller difference than this can be chance.
MARGIN = 1.15

MODES = {
    "strict": "`strict`",
    "strict-fast": "`strict`, log on a fast disk",
    "ordered": "`ordered`",
    "ordered-discard": "`ordered`, `commit_interval 30`, `-o discard`",
}


@dataclass(frozen=True)
class Headline:
    text: str
    workload: str
    column: str
    contender: str
    unit: str
    in_readme: bool = False
    peer: str = "bare"


HEADLINES = [
    Headline("CI jobs, ext4", "ci", "run_s", "ordered", "s", True),
    Headline("CI jobs, ext4", "ci", "run_s", "strict", "s", True),
    Headline("CI jobs, XFS", "ci-xfs", "run_s", "ordered", "s"),
    Headline("CI jobs, ext4, cloud volume", "ci-cloud", "run_s", "ordered", "s", True),
    Headline("CI jobs, XFS, cloud volume", "ci-cloud-xfs", "run_s", "ordered", "s"),
    Headline("What the CI jobs write, ext4", "ci", "written_mib", "ordered", "MiB"),
    Headline("What the CI jobs write, ext4", "ci", "written_mib", "ordered-discard", "MiB", True),
    Headline("A compile that the processor limits", "compile", "run_s", "ordered", "s", True),
    Headline("Files that are fsynced and soon deleted", "dying", "written_mib", "ordered-discard",
             "MiB"),
    Headline("SQLite commits", "sqlite", "run_s", "strict-fast", "s"),
    Headline("fsyncs of 4 KiB", "fsyncs", "alone_iops", "strict-fast", "IOPS"),
    Headline("Reads beside write bursts, p99", "latency", "p99_ms", "strict", "ms", True),
    Headline("Reads beside write bursts, p99", "latency", "p99_ms", "ordered", "ms"),
    Headline("The longest of those bursts", "latency", "burst_s", "strict", "s"),
    Headline("Reads from another volume on the disk, p99", "neighbour", "p99_ms", "strict", "ms"),
    Headline("A reader that saturates the disk, beside writes", "readers", "saturating_ms",
             "strict", "ms"),
    Headline("One reader of 8 interleaved streams", "streams", "runs8_mib_s", "strict", "MiB/s"),
    Headline("A long sequential write", "scan", "write_mib_s", "strict", "MiB/s"),
    Headline("A long sequential write", "scan", "write_mib_s", "ordered", "MiB/s", True),
    Headline("A sequential write beside reads and fsyncs", "crowded", "stream_mib_s", "strict",
             "MiB/s"),
    Headline("A small fsync beside a random writer", "backlog", "mean_ms", "strict", "ms"),
    Headline("Random writes and an fsync, slow cloud volume", "parallel", "scatter_s", "strict",
             "s"),
    Headline("Random reads that miss, fast disk", "misses", "randread_iops", "strict", "IOPS",
             peer="linear"),
]
HEADER = ["Work", "Mode", "Without the cache", "With it"]
RATES = {"MiB/s", "IOPS"}


def measured(results: Results) -> list[tuple[Headline, list[str], str]]:
    """The headlines that have figures, each with its row and the title of its group."""
    found = []
    for line in HEADLINES:
        medians = medians_of(results[line.workload]) if line.workload in results else {}
        peer, ours = (medians.get((name, line.column)) for name in (line.peer, line.contender))
        if peer is None or ours is None:
            continue
        gain, loss = (ours, peer) if line.unit in RATES else (peer, ours)
        group = "gains" if gain > loss * MARGIN else "costs" if loss > gain * MARGIN else "level"
        cells = [f"{number(figure)} {line.unit}" for figure in (peer, ours)]
        found.append((line, [line.text, MODES[line.contender], *cells], group))
    return found


def provenance(results: Results, lines: list[Headline]) -> str:
    """The headlines name their disk unless it is the usual one, so name any that is not."""
    used = [results[line.workload] for line in lines]

    def every(key: str) -> str:
        return escape(" and ".join(sorted({r["machine"].get(key, "unknown") for r in used})))

    disks = {results[line.workload]["machine"]["disk"] for line in lines
             if not WORKLOADS[line.workload].disk}
    disk = f", on **{escape(' or '.join(sorted(disks)))}** unless another is named" if disks else ""
    return paragraph(f"From **{every('guest')} guests**{disk}; dm-ramcache {every('revision')}, "
                     f"{escape(max(result['date'] for result in used))}.") + \
        "".join(dict.fromkeys(map(report.warning, used)))


def readme_text(results: Results) -> str:
    found = [(line, row) for line, row, _ in measured(results) if line.in_readme]
    if not found:
        return "No figures are published for this version.\n"
    return "\n".join([provenance(results, [line for line, _ in found]),
                      as_markdown([HEADER, *(row for _, row in found)])])


def summary(results: Results) -> list[str]:
    found = measured(results)
    parts = [provenance(results, [line for line, _, _ in found])] if found else []
    for group, title in [("gains", "Where it gains"), ("costs", "Where it costs"),
                         ("level", f"Where it is level, within {MARGIN - 1:.0%}")]:
        rows: Table = [row for _, row, its in found if its == group]
        if rows:
            parts += [f"## {title}\n", as_markdown([HEADER, *rows])]
    return parts


def ci_section(results: Results) -> list[str]:
    if not (result := results.get(ci.CI.name)):
        return []
    totals = ["run_s", "waiting_percent", "corrected_s", "deferred_s", "written_mib", "power_cut"]
    parts = ["## CI jobs, beside the alternatives\n",
             as_markdown(report.figure_table(ci.CI, result, totals))]
    if factor := medians_of(result).get(("ramdisk", "slowdown")):
        parts.append(f"Emulation made the processor {number(factor)} times slower; "
                     "[the method](#the-ci-jobs) explains the correction.\n")
    return [*parts,
            as_markdown(report.figure_table(ci.CI, result, [f"{step}_s" for step in ci.STEPS])),
            as_markdown(report.contender_table(contenders_of(ci.CI, result)))]


def with_results(page: Path, text: str) -> str:
    head, begin, rest = page.read_text().partition(BEGIN)
    _, end, tail = rest.partition(END)
    if not end:
        raise BenchError(f"{page} lacks the marks between which the results go")
    return f"{head}{begin}\n{text}\n{end}{tail}"


def write(results: Results, page: Path) -> None:
    """Nothing is written unless every page has its marks."""
    tables = page.with_suffix("") / "README.md"
    link = f"[All tables and plots]({tables.parent.name}/{tables.name}) describe each load.\n"
    texts = {page: with_results(page, "\n".join([*summary(results), *ci_section(results), link])),
             tables: "# All figures\n\n`scripts/bench --publish` writes this page. "
                     f"[{page.name}](../{page.name}) has the method.\n\n"
                     + report.figures_markdown(results)}
    if page.resolve() == PAGE:
        texts[README] = with_results(README, readme_text(results))
    tables.parent.mkdir(exist_ok=True)
    for path, text in texts.items():
        path.write_text(text)
