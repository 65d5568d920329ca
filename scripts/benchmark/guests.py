# SPDX-License-Identifier: GPL-2.0
"""Keeps guests running until every trial is done or has failed.

Guests claim trials by themselves; see guest/main.bash. A failed trial leaves its devices in an
unknown state, so it ends its guest, and a new guest takes over the trials that are left.
"""

import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

# So that guests do not boot, or send their bursts, at the same moment.
STAGGER_S = 3


@dataclass
class Guest:
    name: str
    process: "subprocess.Popen[bytes]"
    progressed: float  # when it started, or last claimed a trial
    claims: int = 0


class Guests:
    def __init__(self, title: str, command: Sequence[str], trials: Mapping[Path, str],
                 timeout_s: float) -> None:
        """@trials has each folder's contender. @command gets a guest's name as a last word."""
        self.title = title
        self.command = command
        self.trials = trials
        self.timeout_s = timeout_s
        self.running: list[Guest] = []
        self.started = 0
        self.done: set[Path] = set()
        self.failures: list[str] = []

    def run(self, at_once: int) -> list[str]:
        """Returns what went wrong."""
        began = time.monotonic()
        try:
            for i in range(at_once):
                time.sleep(STAGGER_S if i else 0)
                self._start()
            while self.running:
                time.sleep(0.25)
                for guest in list(self.running):
                    self._check(guest)
                self._show_progress(time.monotonic() - began)
        finally:
            for guest in self.running:
                guest.process.terminate()
            for guest in self.running:
                guest.process.wait()
        return self.failures

    def _start(self) -> None:
        self.started += 1
        name = f"guest{self.started}"
        process = subprocess.Popen([*self.command, name], stdin=subprocess.DEVNULL)
        self.running.append(Guest(name, process, time.monotonic()))

    def _check(self, guest: Guest) -> None:
        status = guest.process.poll()
        claimed = [folder for folder in self.trials if (folder / "claimed" / guest.name).exists()]
        if len(claimed) > guest.claims:
            guest.claims, guest.progressed = len(claimed), time.monotonic()
        if status is None:
            if time.monotonic() - guest.progressed < self.timeout_s:
                return
            guest.process.terminate()
            guest.process.wait()
        self.running.remove(guest)
        if status == 0:
            return

        unfinished = [self.trials[folder] for folder in claimed if not (folder / "done").exists()]
        self.failures.append(f"a guest {'timed out' if status is None else 'failed'} "
                             + (f"while running {unfinished[0]}" if unfinished
                                else f"after {len(claimed)} trials"))
        print(f"{self.title}: {self.failures[-1]}", file=sys.stderr)
        # If it claimed nothing, the next would fare no better.
        if claimed and not all((folder / "claimed").exists() for folder in self.trials):
            self._start()

    def _show_progress(self, seconds: float) -> None:
        for folder, contender in self.trials.items():
            if folder not in self.done and (folder / "done").exists():
                self.done.add(folder)
                print(f"{self.title} {len(self.done)}/{len(self.trials)} after {seconds:.0f} s: "
                      f"{contender}", file=sys.stderr)
