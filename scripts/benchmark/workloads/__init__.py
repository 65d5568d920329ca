# SPDX-License-Identifier: GPL-2.0
"""Every workload, in the order of the report."""

from . import ci, latency, mixes, programs, throughput

WORKLOADS = {workload.name: workload for workload in [
    ci.CI, ci.CI_XFS, ci.CI_CLOUD, ci.CI_CLOUD_XFS, ci.COMPILE, ci.DYING,
    latency.LATENCY, latency.NEIGHBOUR, latency.ABLATION, latency.SWEEP,
    mixes.BACKLOG, mixes.BACKLOG_CLOUD, mixes.PARALLEL, mixes.CROWDED, mixes.SEGMENTS,
    mixes.FSYNCS, mixes.TRIM, mixes.READERS,
    programs.SQLITE, programs.OVERWRITE, programs.REPLAY,
    throughput.HITS, throughput.STREAMS, throughput.SCAN, throughput.PRODUCE,
    throughput.MISSES, throughput.SCALING,
]}

# What --quick runs, the most telling first: repeats, and contenders unless the usual ones.
QUICK: dict[str, tuple[int, list[str]]] = {
    "ci": (1, []),
    "latency": (1, ["idle", "bare", "bare-depth1", "writecache", "strict", "ordered"]),
    "compile": (1, []),
    "dying": (1, []),
    "scan": (1, ["bare", "strict", "ordered"]),
    **{name: (1, []) for name in ["neighbour", "backlog", "backlog-cloud", "parallel", "crowded",
                                  "segments", "fsyncs", "readers"]},
    "trim": (1, ["strict-internal", "ordered"]),
    "misses": (3, []),
    "hits": (5, ["writecache", "strict"]),
    "ci-cloud": (1, ["bare", "eatmydata", "ordered", "ramdisk"]),
    "ci-xfs": (1, ["bare", "ordered", "ordered-discard", "ramdisk"]),
    "ci-cloud-xfs": (1, ["bare", "eatmydata", "ordered", "ramdisk"]),
}
