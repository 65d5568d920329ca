# SPDX-License-Identifier: GPL-2.0
"""Programs on ext4, and the log."""

from pathlib import Path

from ..model import DISKS, BenchError, Column, Medians, Settings, Target, Trial, Workload, ratio
from .common import DEFERRED, RUN, WRITTEN


def write_commits(folder: Path, settings: Settings) -> None:
    commit = "insert into t(body) values (randomblob(200));\n"
    (folder / "commits.sql").write_text(commit * int(settings["COMMITS"]))


SQLITE = Workload(
    name="sqlite",
    title="SQLite commits",
    description="{COMMITS} commits of one row each, on ext4, with SQLite's default journal. Each "
    "commit has been acknowledged within the time shown; what a cache still holds then is shown "
    "beside it.",
    contenders=["bare", "writecache", "writecache-fast", "ramdisk", "strict", "strict-internal",
                "strict-fast", "ordered"],
    others=["ordered-fast", "unsafe", "bcache", "bare-bfq"],
    settings=lambda length: {"COMMITS": 300 * length},
    inputs=write_commits,
    power_cuts=True,
    columns=[RUN, DEFERRED, WRITTEN],
    targets=[
        Target("`strict` ÷ bare, time", ratio("run_s", "strict", "bare"), "≤", 1.15),
        Target("`strict-internal` ÷ bare, time", ratio("run_s", "strict-internal", "bare"), "≤", 1),
        Target("`strict-fast`, times faster than bare",
               ratio("run_s", "bare", "strict-fast"), "≥", 3),
        Target("`strict-fast` ÷ `writecache-fast`, time",
               ratio("run_s", "strict-fast", "writecache-fast"), "≤", 1),
        Target("`ordered`, times faster than bare", ratio("run_s", "bare", "ordered"), "≥", 5),
        Target("`ordered` ÷ `writecache`, time", ratio("run_s", "ordered", "writecache"), "≤", 1),
    ],
)

OVERWRITE = Workload(
    name="overwrite",
    title="Overwrites under steady fsyncs",
    description="{TOTAL_MIB} MiB of random 16 KiB writes to a 2 MiB file on ext4, with an fsync "
    "after every 16. The bytes include the final drain, and an internal log.",
    contenders=["bare", "strict-fast", "ordered"],
    others=["strict", "strict-internal", "ordered-fast", "unsafe", "writecache", "bcache"],
    settings=lambda length: {"TOTAL_MIB": 64 * length},
    columns=[WRITTEN, Column("run_s", "Time, s", lambda t: t.job_seconds("overwrite")), DEFERRED],
    targets=[Target(f"`{name}` ÷ bare, bytes written", ratio("written_mib", name, "bare"), "≤", 0.1)
             for name in ("strict-fast", "ordered")],
    mostly_waits=True,
)


def replayed_mib(trial: Trial) -> float:
    if trial.mib("disk_written") < int(trial.settings["LIVE_MIB"]):
        raise BenchError("the replay wrote less than the log was given")
    return trial.mib("disk_written")


def replay_memory_mib(trial: Trial) -> float:
    lowest = min(trial.series("available_kib"))
    return max(int(trial.notes["available_before_kib"]) - lowest, 0) / 1024


def extra_memory(medians: Medians) -> float:
    return medians["live128-log512", "memory_mib"] - medians["live32-log512", "memory_mib"]


REPLAY = Workload(
    name="replay",
    title="Replay",
    description="The time to activate a cache whose log holds scattered 64 KiB writes, and the "
    "most by which the guest's available memory falls meanwhile. Origin and log are fast disks.",
    contenders=["live32-log512", "live128-log512", "live32-log4096"],
    settings=lambda length: {"CACHE_MIB": 1024},
    columns=[Column("replay_s", "Time, s", lambda t: t.seconds("replay")),
             Column("replayed_mib", "Replayed, MiB", replayed_mib),
             Column("memory_mib", "Memory, MiB", replay_memory_mib)],
    targets=[
        Target("Four times the live log, times as long",
               ratio("replay_s", "live128-log512", "live32-log512"), "≤", 4 * 1.2),
        Target("Eight times the log device, times as long",
               ratio("replay_s", "live32-log4096", "live32-log512"), "≤", 1.2),
        Target("96 MiB more of live log, MiB more memory", extra_memory, "≤", 8),
    ],
    disk=DISKS["fast"],
    memory="2G",
)
