# SPDX-License-Identifier: GPL-2.0
"""The vocabulary: a workload is run as trials, each of which yields figures for its columns."""

import json
import operator
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

PROJECT = Path(__file__).resolve().parents[2]
KIB = 1 << 10
MIB = 1 << 20
ZONE_MIB = 4096

Settings = dict[str, int | str]


class BenchError(Exception):
    """A failure to tell the user about, without a traceback."""


@dataclass(frozen=True)
class Disk:
    description: str
    model: str = ""  # of scripts/vm; none makes it as fast as the host
    properties: str = ""  # likewise


DISKS = {
    "hdd": Disk("the modelled spinning disk", "hdd"),
    "hdd-cache": Disk("the modelled spinning disk with a write cache", "hdd-cache"),
    "array": Disk("the modelled array of eight spinning disks", "array"),
    "cloud": Disk("the modelled cloud volume", "cloud"),
    "ssd": Disk("the modelled SATA SSD", "ssd"),
    "nvme": Disk("the modelled NVMe SSD", "nvme"),
    "fast": Disk("the fast disk"),
}


class Run(TypedDict):
    """One trial, as the JSON keeps it."""

    contender: str
    repeat: int
    figures: dict[str, float]
    samples: dict[str, list[float]]
    scheduler: str
    queue_depth: int
    status: dict[str, str]


class Result(TypedDict):
    """All trials of one workload. They ran together, so their ratios mean something."""

    date: str
    machine: dict[str, str]
    settings: Settings
    runs: list[Run]


class Trial:
    """What a guest left in a trial's folder. Asking for what is not there raises KeyError."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        self.folder = folder
        self.settings = settings
        lines = (folder / "notes").read_text().splitlines()
        self.notes = {key: value for key, _, value in (line.partition(" ") for line in lines)}
        self.jobs: dict[str, Any] = {}
        for path in folder.glob("fio*.json"):
            # fio puts its warnings in front.
            text = path.read_text()
            for job in json.loads(text[text.index("{\n"):])["jobs"]:
                self.jobs[job["jobname"]] = job

    def seconds(self, note: str) -> float:
        return int(self.notes[f"{note}_us"]) / 1e6

    def mib(self, note: str) -> float:
        return int(self.notes[f"{note}_bytes"]) / MIB

    def series(self, note: str) -> list[int]:
        return [int(word) for word in self.notes[note].split()]

    def _side(self, job: str) -> Any:
        return self.jobs[job]["write" if self.jobs[job]["write"]["io_bytes"] else "read"]

    def job_mib(self, job: str) -> float:
        return float(self._side(job)["io_bytes"] / MIB)

    def job_ios(self, job: str) -> int:
        return int(self._side(job)["total_ios"])

    def job_seconds(self, job: str) -> float:
        return float(self._side(job)["runtime"] / 1e3)

    def job_mean_ms(self, job: str) -> float:
        return float(self._side(job)["lat_ns"]["mean"] / 1e6)

    def fsync_ms(self, job: str, statistic: str) -> float:
        return float(self.jobs[job]["sync"]["lat_ns"][statistic] / 1e6)

    def iops(self, job: str) -> float:
        return self.job_ios(job) / self.job_seconds(job)

    def mib_per_second(self, job: str) -> float:
        return self.job_mib(job) / self.job_seconds(job)

    def latencies_ms(self) -> list[float]:
        lines = (self.folder / "probe_lat.log").read_text().splitlines()
        return sorted(int(line.split(",")[1]) / 1e6 for line in lines)


@dataclass(frozen=True)
class Column:
    key: str
    title: str
    measure: Callable[[Trial], float] | None = None  # or the workload's "derive" supplies it


@dataclass(frozen=True)
class Distribution:
    key: str
    title: str
    measure: Callable[[Trial], list[float]]


# By contender and column.
Medians = Mapping[tuple[str, str], float]

COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "≤": operator.le, "<": operator.lt, "≥": operator.ge,
}


@dataclass(frozen=True)
class Target:
    text: str
    figure: Callable[[Medians], float]
    comparison: str
    limit: float

    def met(self, figure: float) -> bool:
        return COMPARISONS[self.comparison](figure, self.limit)


def ratio(column: str, contender: str, *peers: str,
          best: Callable[[Sequence[float]], float] = min) -> Callable[[Medians], float]:
    """A contender's figure over that of the best of its peers, all of which must have run."""
    return lambda m: m[contender, column] / best([m[peer, column] for peer in peers])


def within(contender: str, column: str, other: str) -> Callable[[Medians], float]:
    """One of a contender's figures over another."""
    return lambda m: m[contender, column] / m[contender, other]


def value(column: str, contender: str) -> Callable[[Medians], float]:
    return lambda m: m[contender, column]


@dataclass(frozen=True)
class Workload:
    name: str
    title: str
    description: str  # formatted with the settings
    contenders: Sequence[str]
    columns: Sequence[Column]
    targets: Sequence[Target]
    settings: Callable[[int], Settings]  # for a length of 1 or more
    others: Sequence[str] = ()  # contenders that run on request
    distributions: Sequence[Distribution] = ()
    load: str = ""  # guest/ has its function load_LOAD; by default the name
    # Writes the guest's /tmp/inputs, and may add to the settings.
    inputs: Callable[[Path, Settings], None] | None = None
    derive: Callable[[Result], None] | None = None  # adds figures that need several trials
    disk: Disk | None = None  # by default the one that the user chooses
    power_cuts: bool = False  # its table says what one costs each contender
    processors: int = 2  # with one, there is a guest for each of the host's
    mostly_waits: bool = False  # for the disk, so that several guests can share the processors
    memory: str = "1G"
    repeats: int = 3


def figures_of(result: Result) -> dict[tuple[str, str], list[float]]:
    """Each repeat's figure, by contender and column."""
    figures: dict[tuple[str, str], list[float]] = {}
    for run in result["runs"]:
        for column, figure in run["figures"].items():
            figures.setdefault((run["contender"], column), []).append(figure)
    return figures


def medians_of(result: Result) -> Medians:
    return {key: statistics.median(figures) for key, figures in figures_of(result).items()}


def contenders_of(workload: Workload, result: Result) -> list[str]:
    ran = {run["contender"] for run in result["runs"]}
    return [name for name in [*workload.contenders, *workload.others] if name in ran]
