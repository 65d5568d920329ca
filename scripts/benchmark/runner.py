# SPDX-License-Identifier: GPL-2.0
"""Runs one workload's trials in guests, and collects their figures."""

import contextlib
import datetime
import os
import platform
import shlex
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .contenders import CONTENDERS
from .guests import Guests
from .model import PROJECT, ZONE_MIB, BenchError, Disk, Result, Run, Settings, Trial, Workload
from .realdisk import RealDisk

LOG_MIB = 512
# The partition starts at 1 MiB.
DISK_MIB = 1 + ZONE_MIB + LOG_MIB
TRIAL_TIMEOUT_S = 300


@dataclass(frozen=True)
class Options:
    kernel: str
    length: int
    guests: int
    scheduler: str | None
    queue_depth: int
    disk: Disk | RealDisk


@dataclass(frozen=True)
class Planned:
    contender: str
    repeat: int
    folder: Path
    settings: Settings


def interleave(contenders: Sequence[str], repeats: int) -> list[tuple[int, str]]:
    """Each repeat runs every contender, and starts further down the list than the last."""
    count = len(contenders)
    step = max(count // repeats, 1)
    return [(repeat + 1, contenders[(i + repeat * step) % count])
            for repeat in range(repeats) for i in range(count)]


def processor_ticks() -> tuple[int, int, int]:
    """The host's idle, stolen and total time."""
    ticks = [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]
    return ticks[3] + ticks[4], ticks[7], sum(ticks)


def revision() -> str:
    """What was measured: the commit, if this is a checkout, or else the version."""
    with contextlib.suppress(OSError, subprocess.CalledProcessError):
        commit, changes = (
            subprocess.check_output(["git", *words], cwd=PROJECT, text=True,
                                    stderr=subprocess.DEVNULL).strip()
            for words in (["rev-parse", "--short", "HEAD"], ["status", "--short", "kernel"]))
        return f"{commit} with changes" if changes else commit
    return (PROJECT / "VERSION").read_text().strip()


class Runner:
    def __init__(self, workload: Workload, options: Options) -> None:
        self.workload = workload
        self.options = options
        self.disk = workload.disk or options.disk
        real = isinstance(self.disk, RealDisk)
        modelled = isinstance(self.disk, Disk) and bool(self.disk.model)
        self.guests = 1
        if modelled and workload.mostly_waits:
            self.guests = options.guests
        elif modelled and workload.processors == 1:
            self.guests = min(options.guests, len(os.sched_getaffinity(0)))
        self.settings: Settings = {
            "LOAD": workload.load or workload.name, "ZONE_MIB": ZONE_MIB, "LOG_MIB": LOG_MIB,
            "CACHE_MIB": 128, "FILESYSTEM": "ext4",
            "SCHEDULER": options.scheduler or ("mq-deadline" if modelled or real else "none"),
            "QUEUE_DEPTH": options.queue_depth, "EVICT_MIB": LOG_MIB if real else 0,
            **workload.settings(options.length),
        }

    def run(self, contenders: Sequence[str], repeats: int) -> Result:
        """If some trials fail, the others are kept, and machine["failures"] says what happened."""
        with tempfile.TemporaryDirectory(prefix="dm-ramcache-bench.") as name:
            work = Path(name)
            (work / "inputs").mkdir()
            if self.workload.inputs:
                self.workload.inputs(work / "inputs", self.settings)
            plan = [self._plan(work / "trials" / f"{i:04}", contender, repeat)
                    for i, (repeat, contender) in enumerate(interleave(contenders, repeats))]
            self.guests = min(self.guests, len(plan))
            before = processor_ticks()
            failures = Guests(self.workload.name, self._command(work),
                              {planned.folder: planned.contender for planned in plan},
                              TRIAL_TIMEOUT_S * self.options.length).run(self.guests)
            idle, stolen, total = (now - then for now, then in zip(processor_ticks(), before))
            done = [planned for planned in plan if (planned.folder / "done").exists()]
            runs = []
            for planned in done:
                try:
                    runs.append(self._collect(planned))
                except (BenchError, ValueError, ZeroDivisionError) as error:
                    failures.append(f"no figures from {planned.contender}: {error}")
            if not runs:
                raise BenchError("; ".join(failures))
            machine = self._machine(Trial(done[0].folder, self.settings))
        machine["host_busy_percent"] = f"{100 - 100 * idle / total:.0f}"
        machine["host_stolen_percent"] = f"{100 * stolen / total:.0f}"
        if failures:
            machine["failures"] = "; ".join(failures)
        result = Result(date=datetime.date.today().isoformat(), machine=machine,
                        settings=self.settings, runs=runs)
        if self.workload.derive:
            self.workload.derive(result)
        return result

    def _plan(self, folder: Path, name: str, repeat: int) -> Planned:
        contender = CONTENDERS[name]
        settings: Settings = {
            **self.settings, "CONTENDER": name, "KIND": contender.kind, "KEYS": contender.keys,
            "LOG": contender.log, "SEED": 10000 * repeat, **contender.settings,
        }
        folder.mkdir(parents=True)
        (folder / "settings").write_text(
            "".join(f"{key}={shlex.quote(str(value))}\n" for key, value in settings.items()))
        return Planned(name, repeat, folder, settings)

    def _origin(self) -> list[str]:
        """One queue, so that its depth is the disk's."""
        properties = "serial=origin,num-queues=1"
        if isinstance(self.disk, Disk):
            source = f"{self.disk.model}:16G" if self.disk.model else "16G"
            return ["--disk", ",".join(filter(None, [source, properties, self.disk.properties]))]
        path = str(self.disk.path).replace(",", ",,")
        sector = self.disk.sector_bytes
        words = ["-drive", f"if=none,id=real,format=raw,cache=none,aio=native,file={path}",
                 "-device", f"virtio-blk-pci,drive=real,{properties},logical_block_size={sector},"
                 f"physical_block_size={sector}"]
        return [argument for word in words for argument in ("--qemu", word)]

    def _command(self, work: Path) -> list[str]:
        # Otherwise the first contender pays for the host's page faults.
        preallocate = [] if self.workload.mostly_waits else ["--qemu", "-mem-prealloc"]
        return [
            str(PROJECT / "scripts/vm"), "--kernel", self.options.kernel, "--timeout", "0",
            "--cpus", str(self.workload.processors), "--mem", self.workload.memory, *preallocate,
            "--share", str(work), *self._origin(), "--disk", "8G,serial=side",
            "--", "bash", str(Path(__file__).resolve().parent / "guest/main.bash"), str(work),
        ]

    def _collect(self, planned: Planned) -> Run:
        trial = Trial(planned.folder, planned.settings)
        figures = {}
        for column in self.workload.columns:
            # Not every contender takes part in every phase of a load.
            with contextlib.suppress(KeyError):
                if column.measure:
                    figures[column.key] = round(column.measure(trial), 4)
        return Run(
            contender=planned.contender, repeat=planned.repeat, figures=figures,
            samples={d.key: [round(sample, 2) for sample in d.measure(trial)]
                     for d in self.workload.distributions},
            scheduler=trial.notes["scheduler"], queue_depth=int(trial.notes["queue_depth"]),
            status={key: line for key, line in trial.notes.items() if key.endswith("status")})

    def _machine(self, trial: Trial) -> dict[str, str]:
        return {
            "disk": self.disk.description if isinstance(self.disk, Disk) else self.disk.describe(),
            "segments": trial.notes["segments"],
            "revision": revision(),
            "kernel": trial.notes["kernel"],
            "guest": "KVM" if trial.notes["clock_sources"].count("kvm-clock") else "emulated",
            "guests_at_once": str(self.guests),
            "host": f"{os.cpu_count()} {platform.machine()} processors",
        }
