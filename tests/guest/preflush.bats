#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# The guard for kernels whose dm ignores a failed PREFLUSH. "make test-kernels" has such kernels.

load helpers
load modes
load preflush

@test "an fsync fails if the PREFLUSH of its commit does" {
	check_preflush_guard
}

@test "after a failed FLUSH, the guard fails only writes that may be its payload" {
	local relay written

	set_guard Y
	start_over_bad_sector
	# It passes writes on from a kernel thread, as dm does a payload.
	make_delay "$DEV" 0 1
	relay=$DISK
	blockio "$relay" write 0 4K 1
	blockio "$DEV" write 7M 4K 1
	refute blockio "$DEV" flush

	refute blockio "$relay" write 0 4K 2
	blockio "$DEV" check 0 4K 1 write 1M 4K 3 write 7M 4K 3

	# The page cache's writeback comes from a kernel thread too. A new period wakes that.
	make_noise
	exec {written}<>"$DEV"
	defer eval "exec $written>&-"
	defer sysctl -q "vm.dirty_writeback_centisecs=$(</proc/sys/vm/dirty_writeback_centisecs)"
	head -c 64K /tmp/new >&"$written"
	sysctl -q vm.dirty_writeback_centisecs=10
	wait_status write_bytes -ge $((80 * KiB))
	holds "$DEV" 0 16 /tmp/new

	set_layer disk healthy
	wait_for 30 blockio "$relay" write 0 4K 4
	blockio "$ORIGIN" check 7M 4K 3
}
