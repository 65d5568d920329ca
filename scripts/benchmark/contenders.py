# SPDX-License-Identifier: GPL-2.0
"""What is compared. guest/devices.bash builds each kind."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Contender:
    name: str
    description: str
    kind: str = "ramcache"
    keys: str = ""  # of the target's table
    log: str = ""  # "internal", or "fast": the log, or a peer's store, is on the fast disk
    settings: dict[str, int | str] = field(default_factory=dict)  # over the workload's
    power_cut: str = "what was not fsynced"  # is lost


def _ablated(name: str, policy: str, oaw: str = "off", priority: str = "off") -> Contender:
    keys = f"max_age 8 update_policy {policy} oaw {oaw} read_priority {priority}"
    return Contender(name, f"`{keys}`", keys=keys)


def _replayed(live: int, log: int) -> Contender:
    return Contender(f"live{live}-log{log}", f"{live} MiB live in a log of {log} MiB", log="fast",
                     settings={"LIVE_MIB": live, "LOG_MIB": log})


ANYTHING = "anything; the filesystem is damaged"


def _last(seconds: int) -> str:
    return f"the last {seconds} s or so; the rest is consistent"


CONTENDERS = {contender.name: contender for contender in [
    Contender("idle", "the bare disk, with no writer", "bare"),
    Contender("bare", "the bare disk", "bare"),
    Contender("bare-bfq", "the bare disk under BFQ", "bare", settings={"SCHEDULER": "bfq"}),
    Contender("bare-depth1", "the bare disk with a command queue of one", "bare",
              settings={"QUEUE_DEPTH": 1}),
    Contender("eatmydata", "the bare disk, with the programs under eatmydata", "bare",
              settings={"PRELOAD": "libeatmydata.so"},
              power_cut="recent files, in any order; databases can be corrupt"),
    Contender("volatile", "the bare disk, with each job in an overlayfs mounted `volatile`", "bare",
              settings={"CI_OVERLAY": "volatile"}, power_cut="every overlay that was in use"),
    Contender("linear", "dm-linear", "linear"),
    Contender("ramdisk", "dm-linear on a RAM disk: the limit for a block device", "ramdisk",
              power_cut="everything"),
    Contender("writecache", "dm-writecache on a RAM disk of the cache's size", "writecache",
              power_cut=ANYTHING),
    Contender("writecache-fast", "dm-writecache on the fast disk", "writecache", log="fast"),
    Contender("bcache", "bcache in writeback mode on a RAM disk of the cache's size", "bcache",
              power_cut=ANYTHING),
    Contender("strict", "ramcache with default settings, which means no log"),
    Contender("strict-internal", "`log internal`", log="internal"),
    Contender("strict-fast", "the log on the fast disk", log="fast"),
    Contender("ordered", "`durability ordered log internal`", keys="durability ordered",
              log="internal", power_cut=_last(5)),
    Contender("ordered-discard", "`ordered` with `commit_interval 30`, mounted with `-o discard`",
              keys="durability ordered commit_interval 30", log="internal",
              settings={"MOUNT": "discard"}, power_cut=_last(30)),
    Contender("ordered-fast", "`durability ordered`, the log on the fast disk",
              keys="durability ordered", log="fast", power_cut=_last(5)),
    Contender("unsafe", "`durability unsafe`", keys="durability unsafe", power_cut=ANYTHING),
    Contender("strict-small", "`strict` with a cache of 64 MiB", settings={"CACHE_MIB": 64}),
    Contender("no-overlap", "`write_behind off max_age 30`", keys="write_behind off max_age 30"),
    Contender("strict-10x", "`strict` with a cache of 640 MiB", settings={"CACHE_MIB": 640}),
    _ablated("periodic", "periodic"),
    _ablated("individual", "individual"),
    _ablated("decluster", "decluster"),
    _ablated("plus-oaw", "decluster", oaw="on"),
    _ablated("plus-priority", "decluster", oaw="on", priority="on"),
    *(Contender(f"age{age}", f"`max_age {age}`", keys=f"max_age {age}")
      for age in (0, 1, 2, 4, 8, 16, 30)),
    _replayed(32, 512),
    _replayed(128, 512),
    _replayed(32, 4096),
]}
