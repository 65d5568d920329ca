# SPDX-License-Identifier: GPL-2.0
"""What writes cost the reads that share their disk."""

import itertools
import math
import statistics
import sys

from ..model import MIB, Column, Distribution, Target, Trial, Workload, ratio, value
from .common import DEFERRED


def percentile(ordered: list[float], percent: int) -> float:
    return ordered[math.ceil(len(ordered) * percent / 100) - 1]


READS = [
    Column("mean_ms", "Mean, ms", lambda t: statistics.mean(t.latencies_ms())),
    Column("deviation_ms", "Deviation, ms", lambda t: statistics.pstdev(t.latencies_ms())),
    Column("p99_ms", "p99, ms", lambda t: percentile(t.latencies_ms(), 99)),
    Column("worst_ms", "Worst, ms", lambda t: t.latencies_ms()[-1]),
]
READ_NAMES = {"mean_ms": "mean", "deviation_ms": "deviation", "p99_ms": "p99",
              "worst_ms": "worst read"}
LATENCIES = Distribution("latency_ms", "Read latency, ms", Trial.latencies_ms)


def longest_burst(trial: Trial) -> float:
    bursts = range(1, int(trial.settings["BURSTS"]) + 1)
    return max(trial.job_seconds(f"burst{burst}") for burst in bursts)


PEERS = ["bare", "bare-bfq", "bare-depth1", "writecache", "bcache"]

LATENCY = Workload(
    name="latency",
    title="Reads beside bursts of writes",
    description="Uncached 4 KiB reads, 20 a second, while 32 MiB of scattered 32 KiB buffered "
    "writes and an fsync land on ext4 every {PERIOD} s, {BURSTS} times. A cache that holds writes "
    "across a FLUSH is first filled to where it writes back.",
    contenders=["idle", *PEERS, "strict", "ordered"],
    others=["strict-internal", "strict-fast", "ordered-fast", "unsafe"],
    settings=lambda length: {"BURSTS": 2 * length, "PERIOD": 10},
    columns=[*READS, Column("burst_s", "Longest burst, s", longest_burst), DEFERRED],
    distributions=[LATENCIES],
    targets=[
        *(Target(f"`strict` ÷ bare, {name}", ratio(key, "strict", "bare"), "≤",
                 0.75 if key == "mean_ms" else 0.45) for key, name in READ_NAMES.items()),
        Target("`strict` keeps up: longest burst, s", value("burst_s", "strict"), "≤", 10),
        *(Target(f"`ordered` ÷ the best peer, {name}", ratio(key, "ordered", *PEERS), "<", 1)
          for key, name in READ_NAMES.items()),
    ],
    mostly_waits=True,
)

NEIGHBOUR = Workload(
    name="neighbour",
    title="Reads from another volume on the same disk",
    description="The load of `latency`, but the reads go to a second partition, which has no "
    "cache.",
    contenders=["bare", "strict"],
    settings=lambda length: {**LATENCY.settings(length), "LOG_MIB": 1, "NEIGHBOUR_MIB": 511},
    columns=LATENCY.columns,
    distributions=[LATENCIES],
    targets=[Target("`strict` ÷ bare, p99", ratio("p99_ms", "strict", "bare"), "≤", 0.45)],
    mostly_waits=True,
)


def write_bursts(trial: Trial) -> list[float]:
    """MiB that reached the disk in each second in which any did."""
    pairs = itertools.pairwise(trial.series("written_by_second"))
    return sorted((after - before) / MIB for before, after in pairs if after > before)


STEPS = ["periodic", "individual", "decluster", "plus-oaw", "plus-priority"]

ABLATION = Workload(
    name="ablation",
    title="What each mechanism buys",
    description="The same reads, while age alone drives writeback: {BURSTS} bursts of 12 MiB of "
    "scattered 32 KiB direct writes, {PERIOD} s apart, and ten more such writes a second. There is "
    "no FLUSH, and the dirty limit is far off. The reads go on until every write is due. A few "
    "writes beforehand let the cache measure the disk. A write burst is what reaches the disk in "
    "one second.",
    contenders=STEPS,
    settings=lambda length: {"BURSTS": 1 + 2 * length, "PERIOD": 8, "CACHE_MIB": 256},
    columns=[
        *READS,
        Column("median_burst_mib", "Median write burst, MiB",
               lambda t: statistics.median(write_bursts(t))),
        Column("largest_burst_mib", "Largest write burst, MiB", lambda t: write_bursts(t)[-1]),
        DEFERRED,
    ],
    distributions=[LATENCIES, Distribution("burst_mib", "Write burst, MiB", write_bursts)],
    targets=[
        Target("`plus-oaw` ÷ `individual`, deviation",
               ratio("deviation_ms", "plus-oaw", "individual"), "≤", 0.70),
        Target("`plus-oaw` ÷ `individual`, worst read",
               ratio("worst_ms", "plus-oaw", "individual"), "≤", 0.49),
        *(Target(f"`{step}` ÷ `{before}`, deviation", ratio("deviation_ms", step, before), "<", 1)
          for before, step in itertools.pairwise(STEPS)),
    ],
    mostly_waits=True,
)

LIFETIMES_MS = [250, 1000, 3000]
WRITE_RATE = 200
AGES = ["age0", "age1", "age4", "age16"]


def throughput(life: int) -> Column:
    def measure(trial: Trial) -> float:
        if not 0.75 < trial.iops(f"write{life}") / WRITE_RATE < 1.25:
            print(f"sweep: the writer ran at {trial.iops(f'write{life}'):.0f} a second, not "
                  f"{WRITE_RATE}; is the machine busy?", file=sys.stderr)
        seconds = trial.job_seconds(f"read{life}") + trial.seconds(f"life{life}.deferred")
        return trial.job_ios(f"read{life}") / seconds

    return Column(f"life{life}_iops", f"Lifetime {life / 1000:g} s, reads/s", measure)


def written(life: int) -> Column:
    return Column(f"life{life}_written_mib", f"Lifetime {life / 1000:g} s, MiB written",
                  lambda t: t.mib(f"life{life}.disk_written"))


SWEEP = Workload(
    name="sweep",
    title="`max_age` against the lifetime of the data",
    description="For {RUN_S} s a writer goes round a set of scattered 16 KiB pieces, {WRITE_RATE} "
    "a second, which is more than the disk can take. The size of the set gives the data's "
    "lifetime. Throughput is that of one random reader, over the run and the deferred writes. "
    "`strict` has `max_age auto`.",
    contenders=[*AGES, "strict"],
    others=["age2", "age8", "age30"],
    settings=lambda length: {"RUN_S": 8 * length, "WRITE_RATE": WRITE_RATE,
                             "LIFETIMES_MS": " ".join(map(str, LIFETIMES_MS))},
    columns=[*map(throughput, LIFETIMES_MS), *map(written, LIFETIMES_MS)],
    targets=[Target(f"`auto` ÷ the best fixed age, lifetime {life / 1000:g} s",
                    ratio(f"life{life}_iops", "strict", *AGES, best=max), "≥", 0.9)
             for life in LIFETIMES_MS],
    mostly_waits=True,
)
