# SPDX-License-Identifier: GPL-2.0
"""Runs one workload's trials in guests, and collects their figures."""

import contextlib
import datetime
import os
import platform
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .contenders import CONTENDERS
from .model import PROJECT, ZONE_MIB, BenchError, Result, Run, Settings, Trial, Workload
from .realdisk import RealDisk

LOG_MIB = 512
# The partition starts at 1 MiB.
DISK_MIB = 1 + ZONE_MIB + LOG_MIB
TRIAL_TIMEOUT_S = 300
# So that guests do not boot, or send their bursts, at the same moment.
STAGGER_S = 3


@dataclass(frozen=True)
class Options:
    kernel: str
    repeats: int | None
    length: int
    guests: int
    scheduler: str | None
    queue_depth: int
    fast_disk: bool
    real_disk: RealDisk | None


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


class Runner:
    def __init__(self, workload: Workload, options: Options) -> None:
        self.workload = workload
        self.options = options
        self.fast = workload.fast_disk or options.fast_disk
        self.real_disk = None if self.fast else options.real_disk
        shared = workload.mostly_waits and not self.fast and not self.real_disk
        self.guests = options.guests if shared else 1
        self.settings: Settings = {
            "LOAD": workload.name, "ZONE_MIB": ZONE_MIB, "LOG_MIB": LOG_MIB, "CACHE_MIB": 128,
            "SCHEDULER": options.scheduler or ("none" if self.fast else "mq-deadline"),
            "QUEUE_DEPTH": options.queue_depth, "EVICT_MIB": LOG_MIB if self.real_disk else 0,
            **workload.settings(options.length),
        }

    def run(self, contenders: Sequence[str]) -> Result:
        with tempfile.TemporaryDirectory(prefix="dm-ramcache-bench.") as name:
            work = Path(name)
            (work / "inputs").mkdir()
            if self.workload.inputs:
                self.workload.inputs(work / "inputs", self.settings)
            order = interleave(contenders, self.options.repeats or self.workload.repeats)
            plan = [self._plan(work / "trials" / f"{i:04}", contender, repeat)
                    for i, (repeat, contender) in enumerate(order)]
            self.guests = min(self.guests, len(plan))
            before = processor_ticks()
            self._run_guests(work, plan)
            idle, stolen, total = (now - then for now, then in zip(processor_ticks(), before))
            runs = [self._collect(planned) for planned in plan]
            machine = self._machine(Trial(plan[0].folder, self.settings))
        machine["host_busy_percent"] = f"{100 - 100 * idle / total:.0f}"
        machine["host_stolen_percent"] = f"{100 * stolen / total:.0f}"
        return Result(date=datetime.date.today().isoformat(), machine=machine,
                      settings=self.settings, runs=runs)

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
        if not self.real_disk:
            return ["--disk", f"{'' if self.fast else 'hdd:'}16G,{properties}"]
        path = str(self.real_disk.path).replace(",", ",,")
        sector = self.real_disk.sector_bytes
        words = ["-drive", f"if=none,id=real,format=raw,cache=none,aio=native,file={path}",
                 "-device", f"virtio-blk-pci,drive=real,{properties},logical_block_size={sector},"
                 f"physical_block_size={sector}"]
        return [argument for word in words for argument in ("--qemu", word)]

    def _run_guests(self, work: Path, plan: list[Planned]) -> None:
        # Otherwise the first contender pays for the host's page faults.
        preallocate = [] if self.workload.mostly_waits else ["--qemu", "-mem-prealloc"]
        command = [
            str(PROJECT / "scripts/vm"), "--kernel", self.options.kernel,
            "--mem", self.workload.memory, *preallocate, "--share", str(work),
            "--timeout", str(TRIAL_TIMEOUT_S * self.options.length * len(plan)),
            *self._origin(), "--disk", "8G,serial=side",
            "--", "bash", str(Path(__file__).resolve().parent / "guest/main.bash"), str(work),
        ]
        with contextlib.ExitStack() as stack:
            guests = []
            for i in range(self.guests):
                time.sleep(STAGGER_S if i else 0)
                guests.append(stack.enter_context(
                    subprocess.Popen(command, stdin=subprocess.DEVNULL)))
                stack.callback(guests[-1].terminate)
            self._watch(guests, plan)

    def _watch(self, guests: Sequence["subprocess.Popen[bytes]"], plan: list[Planned]) -> None:
        started = time.monotonic()
        waiting = list(plan)
        while True:
            statuses = [guest.poll() for guest in guests]
            for planned in [p for p in waiting if (p.folder / "done").exists()]:
                waiting.remove(planned)
                print(f"{self.workload.name} {len(plan) - len(waiting)}/{len(plan)} after "
                      f"{time.monotonic() - started:.0f} s: {planned.contender}", file=sys.stderr)
            if any(statuses) or (None not in statuses and waiting):
                running = [p.contender for p in waiting if (p.folder / "claimed").exists()]
                raise BenchError(f"a guest failed while running {', '.join(running) or 'nothing'}")
            if None not in statuses:
                return
            time.sleep(0.5)

    def _collect(self, planned: Planned) -> Run:
        trial = Trial(planned.folder, planned.settings)
        figures = {}
        for column in self.workload.columns:
            # Not every contender takes part in every phase of a load.
            with contextlib.suppress(KeyError):
                figures[column.key] = round(column.measure(trial), 4)
        return Run(
            contender=planned.contender, repeat=planned.repeat, figures=figures,
            samples={d.key: [round(sample, 2) for sample in d.measure(trial)]
                     for d in self.workload.distributions},
            scheduler=trial.notes["scheduler"], queue_depth=int(trial.notes["queue_depth"]),
            status={key: line for key, line in trial.notes.items() if key.endswith("status")})

    def _machine(self, trial: Trial) -> dict[str, str]:
        if self.real_disk:
            disk = self.real_disk.describe()
        else:
            disk = "the fast disk" if self.fast else "the modelled spinning disk"
        return {
            "disk": disk,
            "kernel": trial.notes["kernel"],
            "guest": "KVM" if trial.notes["clock_sources"].count("kvm-clock") else "emulated",
            "guests_at_once": str(self.guests),
            "host": f"{os.cpu_count()} {platform.machine()} processors",
        }
