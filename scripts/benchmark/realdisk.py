# SPDX-License-Identifier: GPL-2.0
"""A real scratch disk, which the benchmark overwrites: the checks, and the user's consent."""

import errno
import os
import stat
import subprocess
import sys
from pathlib import Path

from .model import MIB, BenchError


class RealDisk:
    """Holds the disk exclusively, so that nothing can mount or stack on it during the run."""

    def __init__(self, name: str, needed_mib: int) -> None:
        self.name = name
        self.path = Path(name).resolve()
        self.needed_mib = needed_mib
        try:
            info = self.path.stat()
            if not stat.S_ISBLK(info.st_mode):
                raise BenchError(f"{name} is not a block device")
            self.fd = os.open(self.path, os.O_RDWR | os.O_EXCL)
        except OSError as error:
            if error.errno == errno.EBUSY:
                raise BenchError(f"{name} is in use: mounted, or part of another device") from None
            raise BenchError(f"cannot open {name}: {error.strerror}") from None
        self.sysfs = Path(f"/sys/dev/block/{os.major(info.st_rdev)}:{os.minor(info.st_rdev)}")
        self.mib = os.lseek(self.fd, 0, os.SEEK_END) // MIB
        self.sector_bytes = int(self._attribute("queue/logical_block_size"))
        self._check_contents()

    def _check_contents(self) -> None:
        if self.mib < self.needed_mib:
            raise BenchError(f"{self.name} has {self.mib} MiB, and {self.needed_mib} are needed")
        found = subprocess.run(["/sbin/wipefs", "--noheadings", "--output=TYPE", self.path],
                               capture_output=True, text=True, check=False)
        if found.returncode:
            raise BenchError(f"cannot look for data on {self.name}: {found.stderr.strip()}")
        kinds = sorted(set(found.stdout.split()))
        if any(self.sysfs.glob("*/partition")):
            kinds.append("partitions")
        if kinds:
            raise BenchError(f"{self.name} holds data ({', '.join(kinds)}); if none of it is "
                             "wanted, erase it with wipefs first")

    def _attribute(self, name: str) -> str:
        for folder in (self.sysfs, self.sysfs / ".."):
            if (folder / name).is_file():
                return (folder / name).read_text().strip()
        return "unknown"

    def describe(self) -> str:
        return (f"a real disk of {self.mib} MiB (model {self._attribute('device/model')}; on the "
                f"host, scheduler {self._attribute('queue/scheduler')} and queue depth "
                f"{self._attribute('device/queue_depth')})")

    def confirm(self, answer: str | None) -> None:
        if answer is None:
            if not sys.stdin.isatty():
                raise BenchError(f"{self.name} would be overwritten; to agree, add "
                                 f"--confirm {self.name}")
            print(f"{self.name} is {self.describe()}.\nWhatever is on it will be destroyed. "
                  "To agree, type its name: ", end="", flush=True)
            answer = sys.stdin.readline().strip()
        if answer != self.name:
            raise BenchError(f"not confirmed: '{answer}' is not {self.name}")

    def fill(self) -> None:
        """A drive may answer for a block that was never written without reading anything."""
        data = os.urandom(MIB)
        for mib in range(1, self.needed_mib):
            os.pwrite(self.fd, data, mib * MIB)
        os.fsync(self.fd)
