# SPDX-License-Identifier: GPL-2.0
"""Mixes of jobs, and disks, on which a cache could do worse than the bare disk."""

import dataclasses

from ..model import Column, Disk, Target, Workload, ratio, value, within
from .common import DEFERRED, RUN, iops, rate

SLOW_CLOUD = Disk("the modelled cloud volume, slowed to 10 ms a request", "cloud", "access_ms=10")

FSYNC_TIMES = {"mean": "mean", "max": "worst"}


def fsync_time(statistic: str) -> Column:
    name = FSYNC_TIMES[statistic]
    return Column(f"{name}_ms", f"fsync, {name}, ms", lambda t: t.fsync_ms("save", statistic))


BACKLOG = Workload(
    name="backlog",
    title="A small fsync beside a random writer",
    description="On ext4, one job writes 4 KiB at random within 3 GiB, four at a time, and another "
    "reads ten times a second. After 4 s, a third appends to a small file and fsyncs it, with "
    "pauses of 0.25 s, for {RUN_S} s.",
    contenders=["bare", "strict", "strict-small"],
    others=["strict-internal", "ordered"],
    settings=lambda length: {"RUN_S": 8 * length, "CACHE_MIB": 512},
    columns=[*map(fsync_time, FSYNC_TIMES), iops("scatter", "Random writer"), DEFERRED],
    targets=[Target(f"`{name}` ÷ bare, {time} fsync", ratio(f"{time}_ms", name, "bare"), "≤", 1.5)
             for name in ("strict", "strict-small") for time in FSYNC_TIMES.values()],
    mostly_waits=True,
)

BACKLOG_CLOUD = dataclasses.replace(
    BACKLOG, name="backlog-cloud", load="backlog", disk=SLOW_CLOUD,
    title="A small fsync beside a random writer, on a cloud volume")

PARALLEL_JOBS = {"scatter": "Random writes", "stream": "Stream"}


def duration(job: str) -> Column:
    return Column(f"{job}_s", f"{PARALLEL_JOBS[job]}, s", lambda t: t.job_seconds(job))


PARALLEL = Workload(
    name="parallel",
    title="A parallel disk with a long latency",
    description="Beside ten reads a second: {WRITES} random writes of 4 KiB, 32 at a time, and an "
    "fsync; then a stream of {STREAM_MIB} MiB and an fsync.",
    contenders=["bare", "strict"],
    others=["strict-internal", "ordered"],
    settings=lambda length: {"WRITES": 1024 * length, "STREAM_MIB": 128 * min(length, 32),
                             "CACHE_MIB": 512},
    columns=[*map(duration, PARALLEL_JOBS)],
    targets=[Target(f"`strict` ÷ bare, time: {title.lower()}", ratio(f"{job}_s", "strict", "bare"),
                    "≤", 1.25) for job, title in PARALLEL_JOBS.items()],
    disk=SLOW_CLOUD,
)

CROWDED = Workload(
    name="crowded",
    title="A stream beside reads and fsyncs",
    description="{STREAM_MIB} MiB of direct writes of 1 MiB, four at a time, and an fsync. Other "
    "jobs make ten reads and ten small fsynced writes a second.",
    contenders=["bare", "strict"],
    others=["strict-internal", "strict-fast", "ordered"],
    settings=lambda length: {"STREAM_MIB": 512 * length, "CACHE_MIB": 512},
    columns=[rate("stream", "Stream"), iops("reader", "Reads"), iops("fsyncs", "fsyncs")],
    targets=[Target("`strict` ÷ bare, rate", ratio("stream_mib_s", "strict", "bare"), "≥", 0.8)],
)

SEGMENTS = Workload(
    name="segments",
    title="A stream to a controller that takes 30 segments",
    description="{STREAM_MIB} MiB of direct writes of 1 MiB, four at a time, and an fsync.",
    contenders=["bare", "strict"],
    others=["strict-internal", "ordered"],
    settings=lambda length: {"STREAM_MIB": 384 * length},
    columns=[rate("stream", "Stream")],
    targets=[Target("`strict` ÷ bare, rate", ratio("stream_mib_s", "strict", "bare"), "≥", 0.95)],
    # virtio keeps two of a queue's descriptors for itself.
    disk=Disk("the modelled spinning disk, with 30 segments a request", "hdd", "queue-size=32"),
)

COMPANY = {"by_stream": "beside a stream", "by_discards": "beside discards"}

FSYNCS = Workload(
    name="fsyncs",
    title="fsyncs beside a stream, and beside slow discards",
    description="One job writes 4 KiB and fsyncs, over and over, for {RUN_S} s in each case.",
    contenders=["bare", "strict", "strict-fast"],
    others=["strict-internal", "ordered"],
    settings=lambda length: {"RUN_S": 3 * length, "CACHE_MIB": 256},
    columns=[iops("alone", "Alone"),
             *(iops(job, title.capitalize()) for job, title in COMPANY.items())],
    targets=[
        *(Target(f"`strict-fast`, {title} ÷ alone",
                 within("strict-fast", f"{job}_iops", "alone_iops"), "≥", 0.5)
          for job, title in COMPANY.items()),
        Target("`strict` ÷ bare, beside discards",
               ratio("by_discards_iops", "strict", "bare"), "≥", 0.8),
    ],
    disk=Disk("the modelled spinning disk, with discards of 0.5 s", "hdd", "discard_ms=500"),
)

TRIM = Workload(
    name="trim",
    title="fstrim on a disk without discards",
    description="fstrim on ext4, whose free space has {HOLES} holes. The bare disk refuses it.",
    contenders=["bare", "strict-internal", "ordered"],
    settings=lambda length: {"HOLES": 1000 * length},
    columns=[RUN, Column("discards", "Discards", lambda t: int(t.notes["discards"])),
             Column("commits", "Commits", lambda t: int(t.notes["commits"]))],
    targets=[Target(f"`{name}`, commits", value("commits", name), "≤", 5)
             for name in ("strict-internal", "ordered")],
    disk=Disk("the modelled spinning disk, without discards", "hdd", "discard=off"),
)

READERS = Workload(
    name="readers",
    title="Readers that keep the disk busy",
    description="For {RUN_S} s a random reader, with two requests at a time, runs beside a "
    "sequential backup under `ionice -c3`. For as long again, one random reader runs without "
    "pause, beside a burst of scattered 32 KiB writes and an fsync: 1 MiB for each second.",
    contenders=["bare", "strict"],
    others=["bare-bfq", "ordered"],
    settings=lambda length: {"RUN_S": 8 * length},
    columns=[iops("normal", "Reader beside the backup"), rate("backup", "Backup"),
             Column("saturating_ms", "Reader beside writes, mean, ms",
                    lambda t: t.job_mean_ms("saturating")),
             Column("burst_s", "Writes, s", lambda t: t.job_seconds("burst"))],
    targets=[
        Target("`strict` ÷ bare, reads beside the backup",
               ratio("normal_iops", "strict", "bare"), "≥", 0.95),
        Target("`strict` ÷ bare, mean read beside writes",
               ratio("saturating_ms", "strict", "bare"), "≤", 1),
    ],
    mostly_waits=True,
)
