# SPDX-License-Identifier: GPL-2.0
"""Every workload, in the order of the report."""

from . import latency, programs, throughput

WORKLOADS = {workload.name: workload for workload in [
    latency.LATENCY, latency.ABLATION, latency.SWEEP,
    programs.SQLITE, programs.OVERWRITE, programs.BUILD, programs.REPLAY,
    throughput.HITS, throughput.STREAMS, throughput.SCAN, throughput.PRODUCE,
    throughput.MISSES, throughput.SCALING,
]}
