# SPDX-License-Identifier: GPL-2.0
"""What several workloads share."""

from collections.abc import Iterable
from pathlib import Path

from ..model import Column

# Where the processor is the limit, one trial differs from the next by a quarter.
MANY_REPEATS = 9

RUN = Column("run_s", "Time, s", lambda t: t.seconds("run"))
DEFERRED = Column("deferred_s", "Deferred writes, s", lambda t: t.seconds("deferred"))
WRITTEN = Column("written_mib", "Written to the disk, MiB", lambda t: t.mib("disk_written"))


def iops(job: str, title: str) -> Column:
    return Column(f"{job}_iops", f"{title}, IOPS", lambda t: t.iops(job))


def rate(job: str, title: str) -> Column:
    return Column(f"{job}_mib_s", f"{title}, MiB/s", lambda t: t.mib_per_second(job))


def write_iolog(path: Path, action: str, size: int, offsets: Iterable[int]) -> None:
    """Write a list of requests for fio to replay. fio's rate limits do not apply to it."""
    lines = ["add", "open", *(f"{action} {offset} {size}" for offset in offsets), "close"]
    path.write_text("fio version 2 iolog\n" + "".join(f"/dev/bench {line}\n" for line in lines))
