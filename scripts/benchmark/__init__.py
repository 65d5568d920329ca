# SPDX-License-Identifier: GPL-2.0
"""The benchmark. docs/benchmarks.md explains its method and shows its results."""
