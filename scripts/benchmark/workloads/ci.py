# SPDX-License-Identifier: GPL-2.0
"""The work of a build server. ../ci/job.bash is the job."""

import dataclasses
import subprocess
from collections.abc import Callable, Iterable
from pathlib import Path

from ..model import (DISKS, BenchError, Column, Medians, Result, Settings, Target, Trial, Workload,
                     medians_of, ratio)
from .common import DEFERRED, RUN, WRITTEN

STEPS = ["clone", "install", "layer", "compile", "test", "archive", "delete"]
# The host does not run the step that needs root.
NATIVE_STEPS = [step for step in STEPS if step != "layer"]

MODES = ["strict", "strict-internal", "ordered", "unsafe"]
# After a power cut, their filesystem mounts.
WHOLE_PEERS = ["bare", "eatmydata", "volatile", "writecache-fast"]


def write_input(folder: Path, settings: Settings) -> None:
    script = Path(__file__).resolve().parents[1] / "ci/make-input"
    if subprocess.run([script, folder, str(settings["COMMITS"])], check=False).returncode:
        raise BenchError("cannot make the job's input; 'scripts/deps bench' installs its programs")
    settings["PACKAGES"] = ", ".join(
        line.replace("\t", " ") for line in (folder / "packages").read_text().splitlines())
    settings["NATIVE_MS"] = round(1000 * float((folder / "native-seconds").read_text()))


def elapsed(trial: Trial, steps: Iterable[str] = STEPS) -> float:
    return sum(map(trial.seconds, steps))


def waiting(trial: Trial, steps: Iterable[str] = STEPS) -> float:
    """The guest has one processor, which is idle only if every job waits."""
    return sum(trial.seconds(f"{step}.waiting") for step in steps)


def waiting_share(steps: list[str]) -> Column:
    return Column("waiting_percent", "Waiting for the disk, %",
                  lambda t: 100 * waiting(t, steps) / elapsed(t, steps))


def slowdown(trial: Trial) -> float:
    """Of the guest's processor against the host's. Only on a RAM disk do both the same work."""
    if trial.settings["KIND"] != "ramdisk":
        raise KeyError("slowdown")
    native_s = int(trial.settings["CI_JOBS"]) * int(trial.settings["NATIVE_MS"]) / 1000
    return (elapsed(trial, NATIVE_STEPS) - waiting(trial, NATIVE_STEPS)) / native_s


def correct_for_emulation(result: Result) -> None:
    """A faster processor shortens neither the waits nor what the disk has to do."""
    factor = medians_of(result).get(("ramdisk", "slowdown"))
    if not factor:
        return
    for figures in (run["figures"] for run in result["runs"]):
        waited = figures["run_s"] * figures["waiting_percent"] / 100
        figures["corrected_s"] = round(
            max(waited + (figures["run_s"] - waited) / factor, figures["disk_busy_s"]), 4)


def step_time(step: str) -> Column:
    return Column(f"{step}_s", f"{step.capitalize()}, s", lambda t: t.seconds(step))


def worst_step(mode: str) -> Callable[[Medians], float]:
    return lambda m: max(ratio(f"{step}_s", mode, "bare")(m) for step in STEPS)


def sizes(filesystem: str) -> Callable[[int], Settings]:
    return lambda length: {"CI_JOBS": 3 * length, "COMMITS": 50, "CACHE_MIB": 512,
                           "FILESYSTEM": filesystem}


CI = Workload(
    name="ci",
    title="CI jobs on ext4",
    description="{CI_JOBS} jobs at once take each step together, on {FILESYSTEM}: a git clone, "
    "dpkg unpacking four packages, a `chown -R` of a container image on overlayfs and its "
    "unmount, a compile of eight files of which ccache has seven, {COMMITS} SQLite commits, an "
    "archive, and deletion of all but the archive. The input is from {PACKAGES}.",
    contenders=[*WHOLE_PEERS, "writecache", *MODES, "ordered-discard", "ramdisk"],
    others=["strict-fast", "ordered-fast"],
    settings=sizes("ext4"),
    inputs=write_input,
    columns=[
        *map(step_time, STEPS),
        Column("run_s", "Whole job, s", elapsed),
        waiting_share(STEPS),
        DEFERRED,
        WRITTEN,
        Column("disk_busy_s", "Disk busy, s", lambda t: t.seconds("disk_busy")),
        Column("slowdown", "Emulation, times slower", slowdown),
        Column("corrected_s", "Corrected for emulation, s"),
    ],
    derive=correct_for_emulation,
    targets=[
        Target("`ordered` ÷ a RAM disk, whole job", ratio("run_s", "ordered", "ramdisk"), "≤", 1.1),
        Target("`ordered` ÷ the best peer that keeps the filesystem whole",
               ratio("run_s", "ordered", *WHOLE_PEERS), "<", 1),
        *(Target(f"`{mode}` ÷ bare, worst step", worst_step(mode), "≤", 1.05) for mode in MODES),
        Target("`ordered` ÷ bare, bytes", ratio("written_mib", "ordered", "bare"), "≤", 1.25),
        Target("`ordered-discard` ÷ bare, bytes",
               ratio("written_mib", "ordered-discard", "bare"), "≤", 0.75),
    ],
    load="ci",
    power_cuts=True,
    processors=1,
    memory="1500M",
)

CI_XFS = dataclasses.replace(CI, name="ci-xfs", title="CI jobs on XFS", settings=sizes("xfs"))
CI_CLOUD = dataclasses.replace(CI, name="ci-cloud", title="CI jobs on ext4 on a cloud volume",
                               disk=DISKS["cloud"])
CI_CLOUD_XFS = dataclasses.replace(CI_XFS, name="ci-cloud-xfs", disk=DISKS["cloud"],
                                   title="CI jobs on XFS on a cloud volume")

COMPILE = Workload(
    name="compile",
    title="A job that the processor limits",
    description="`gcc -O2` on two of zlib's example programs, without ccache. It does not wait for "
    "the disk, so no cache can speed it up.",
    contenders=["bare", "ordered"],
    others=["strict", "ramdisk"],
    settings=lambda length: {"COMMITS": 1, "CACHE_MIB": 512},
    inputs=write_input,
    columns=[Column("run_s", "Time, s", lambda t: t.seconds("optimise")),
             waiting_share(["optimise"])],
    targets=[Target("`ordered` ÷ bare, time", ratio("run_s", "ordered", "bare"), "≤", 1.05)],
    processors=1,
)

DYING = Workload(
    name="dying",
    title="Files that die young",
    description="Three files of 8 MiB are written, fsynced and deleted, {ROUNDS} times, on ext4 "
    "mounted with `-o discard`. The bytes include the final drain, and an internal log.",
    contenders=["bare", "ordered", "ordered-discard"],
    others=["strict", "strict-internal", "strict-fast", "unsafe", "writecache"],
    settings=lambda length: {"ROUNDS": 4 * length, "CACHE_MIB": 512, "MOUNT": "discard"},
    columns=[WRITTEN, RUN, DEFERRED],
    targets=[Target(f"`{name}` ÷ bare, bytes", ratio("written_mib", name, "bare"), "≤", 0.1)
             for name in ("ordered", "ordered-discard")],
)
