# SPDX-License-Identifier: GPL-2.0
"""Rates of fio on the block device."""

import random
from collections.abc import Callable
from pathlib import Path

from ..model import (DISKS, KIB, MIB, Column, Medians, Settings, Target, Trial, Workload, ratio,
                     value, within)
from .common import MANY_REPEATS, WRITTEN, iops, rate, write_iolog

HIT_JOBS = {"read1": "Read, one job", "read2": "Read, two jobs",
            "write1": "Write, one job", "write2": "Write, two jobs"}

HITS = Workload(
    name="hits",
    title="Hits",
    description="Random 4 KiB direct I/O within 16 MiB that the cache holds, {RUN_MS} ms of each. "
    "`strict` writes the data back meanwhile; `age30` and `writecache` do not.",
    contenders=["ramdisk", "writecache", "bcache", "strict", "age30"],
    others=["strict-internal", "strict-fast", "ordered", "unsafe"],
    settings=lambda length: {"RUN_MS": 2000 * length},
    columns=[iops(job, title) for job, title in HIT_JOBS.items()],
    targets=[Target(f"`strict` ÷ `writecache`: {title.lower()}",
                    ratio(f"{job}_iops", "strict", "writecache"), "≥", 1.1)
             for job, title in HIT_JOBS.items()],
    repeats=MANY_REPEATS,
)

REQUEST = 8 * KIB
PATTERN_BYTES = 192 * MIB
RUNS = [1, 2, 4, 8]


def interleaved(runs: int) -> list[int]:
    stride = PATTERN_BYTES // runs
    return [run * stride + offset for offset in range(0, stride, REQUEST) for run in range(runs)]


def reordered() -> list[int]:
    """One pair of neighbours in every twenty requests changes places."""
    offsets, chance = interleaved(1), random.Random(1)
    for group in range(0, len(offsets) - 20, 20):
        i = group + chance.randrange(19)
        offsets[i], offsets[i + 1] = offsets[i + 1], offsets[i]
    return offsets


PATTERNS = [*(f"runs{runs}" for runs in RUNS), "reordered"]


def write_patterns(folder: Path, _: Settings) -> None:
    for i, offsets in enumerate([*map(interleaved, RUNS), reordered()]):
        write_iolog(folder / PATTERNS[i], "read", REQUEST,
                    (i * PATTERN_BYTES + offset for offset in offsets))


def unused_percent(trial: Trial) -> float:
    return max(100 * (trial.mib("random.disk_read") / trial.job_mib("random") - 1), 0)


def against_one_run(job: str) -> Callable[[Medians], float]:
    return within("strict", f"{job}_mib_s", "runs1_mib_s")


STREAMS = Workload(
    name="streams",
    title="Read-ahead",
    description="Direct reads of 8 KiB from a cold cache, for at most {RUN_MS} ms each: one reader "
    "that interleaves sequential runs, one with a tenth of its requests out of order, and 32 "
    "readers at once (for twice as long). Unused read-ahead is what the disk reads beyond what a "
    "random reader asks for.",
    contenders=["bare", "strict"],
    others=["bare-bfq", "writecache", "bcache", "ramdisk"],
    settings=lambda length: {"RUN_MS": 2000 * length, "PATTERNS": " ".join(PATTERNS)},
    inputs=write_patterns,
    columns=[*(rate(f"runs{runs}", f"{runs} runs" if runs > 1 else "One run") for runs in RUNS),
             rate("reordered", "Reordered"), rate("readers", "32 readers"),
             Column("unused_percent", "Unused, %", unused_percent)],
    targets=[
        Target("`strict` ÷ bare, one run", ratio("runs1_mib_s", "strict", "bare"), "≥", 4),
        *(Target(f"`strict` ÷ bare, {runs} runs", ratio(f"runs{runs}_mib_s", "strict", "bare"),
                 "≥", 20) for runs in RUNS[1:]),
        Target("32 readers ÷ one orderly reader", against_one_run("readers"), "≥", 0.5),
        Target("Reordered ÷ one orderly reader", against_one_run("reordered"), "≥", 0.8),
        Target("Unused read-ahead on random reads, %", value("unused_percent", "strict"), "≤", 2),
    ],
)


def write_rate(trial: Trial) -> float:
    return trial.job_mib("write") / (trial.job_seconds("write") + trial.seconds("deferred"))


def write_hot_set(folder: Path, _: Settings) -> None:
    """Between the parts that are written and read."""
    write_iolog(folder / "hot", "read", 128 * KIB, range(1024 * MIB, 2048 * MIB, 16 * MIB))


def hot_percent(trial: Trial) -> float:
    return max(100 * (1 - trial.mib("hot.disk_read") / trial.job_mib("hot")), 0)


SCAN = Workload(
    name="scan",
    title="Five times the cache, in order",
    description="Direct writes of 1 MiB and an fsync, then reads of as much elsewhere. The write "
    "rate counts the deferred writes. A hot set of 8 MiB is read twice before both, and once "
    "after. The logged modes only write.",
    contenders=["bare", "strict", "strict-internal", "strict-fast", "ordered", "ordered-fast"],
    others=["unsafe", "writecache", "bcache"],
    settings=lambda length: {"CACHE_MIB": 64 * min(length, 2)},
    inputs=write_hot_set,
    columns=[Column("write_mib_s", "Write, MiB/s", write_rate), WRITTEN, rate("read", "Read"),
             Column("hot_percent", "Hot set still cached, %", hot_percent)],
    targets=[
        *(Target(f"`{name}` ÷ bare, write rate", ratio("write_mib_s", name, "bare"), "≥", 0.9)
          for name in ("strict", "strict-internal", "strict-fast", "ordered")),
        Target("`strict` ÷ bare, read rate", ratio("read_mib_s", "strict", "bare"), "≥", 0.9),
        Target("Hot set still cached, %", value("hot_percent", "strict"), "≥", 95),
    ],
)

PRODUCE = Workload(
    name="produce",
    title="Produce at the disk's speed, then fsync",
    description="Each trial times {STREAM_MIB} MiB of direct writes to the bare disk, then "
    "produces as much at that rate, into a cache that could hold it all.",
    contenders=["no-overlap", "strict"],
    others=["strict-internal", "strict-fast"],
    settings=lambda length: {"STREAM_MIB": 240, "CACHE_MIB": 1536},
    columns=[
        Column("disk_s", "Writing alone, s", lambda t: t.job_seconds("disk")),
        Column("produce_s", "Producing and fsync, s", lambda t: t.job_seconds("produce")),
        Column("stretch", "Ratio", lambda t: t.job_seconds("produce") / t.job_seconds("disk")),
    ],
    targets=[Target("`strict` ÷ the longer of producing and writing",
                    value("stretch", "strict"), "≤", 1.15)],
    memory="2G",
)

MISS_JOBS = {"randread": "Random 4 KiB reads", "randwrite": "Random 4 KiB writes",
             "read": "Ordered 128 KiB reads", "write": "Ordered 128 KiB writes"}

MISSES = Workload(
    name="misses",
    title="Misses on a fast disk",
    description="Direct I/O over 1 GiB, {RUN_MS} ms of each kind. Writes end with an fsync, "
    "which is counted.",
    contenders=["linear", "strict"],
    others=["bare", "writecache", "bcache", "strict-fast", "ordered-fast"],
    settings=lambda length: {"RUN_MS": 1200 * length, "CACHE_MIB": 32},
    columns=[iops(job, title) for job, title in MISS_JOBS.items()],
    targets=[Target(f"`strict` ÷ `linear`: {title[0].lower()}{title[1:]}",
                    ratio(f"{job}_iops", "strict", "linear"), "≥",
                    0.9 if job == "randread" else 0.85)
             for job, title in MISS_JOBS.items()],
    disk=DISKS["fast"],
    repeats=MANY_REPEATS,
)

COSTS = {"read": "Read", "write": "Write", "flush": "Write and FLUSH"}


def cost(job: str) -> Column:
    return Column(f"{job}_us", f"{COSTS[job]}, µs", lambda t: 1e6 / t.iops(job))


def bookkeeping_percent(trial: Trial) -> float:
    return 100 * trial.mib("bookkeeping") / int(trial.settings["CACHE_MIB"])


SCALING = Workload(
    name="scaling",
    title="A cache ten times larger",
    description="The cost of 4 KiB requests to a full cache. Bookkeeping is the growth of the "
    "kernel's slab, vmalloc and per-CPU memory from making the device and filling it.",
    contenders=["strict", "strict-10x"],
    settings=lambda length: {"RUN_MS": 1000 * length, "CACHE_MIB": 64},
    columns=[*map(cost, COSTS),
             Column("bookkeeping_percent", "Bookkeeping, %", bookkeeping_percent)],
    targets=[
        *(Target(f"Larger ÷ smaller cache: {title}", ratio(f"{job}_us", "strict-10x", "strict"),
                 "≤", 1.2) for job, title in COSTS.items()),
        Target("Bookkeeping of the larger cache, %", value("bookkeeping_percent", "strict-10x"),
               "≤", 3),
    ],
    disk=DISKS["fast"],
    memory="2G",
    repeats=MANY_REPEATS,
)
