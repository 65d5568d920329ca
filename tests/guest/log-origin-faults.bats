#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# An origin that fails the I/O which the log sends it unasked: for the stamp, the
# guard blocks and checkpoints.

load helpers
load modes

# shellcheck disable=SC2034 # the helpers read MODE
setup() {
	MODE=logged
	make_layered_origin 8
}

@test "a guard block that cannot be read does not stop the log" {
	cd "$BATS_TEST_TMPDIR"
	set_layer disk bad 0 8
	start_cache 8M "${HOLD[@]}"
	blockio "$DEV" write 1M 4K 1 flush
	assert_status state = ok at_risk_bytes = 0
	dd "if=$BARE" of=origin bs=1M count=$((8 + LOG_ROOM)) iflag=direct conv=sparse status=none
	dd "if=$LOG" of=log bs=1M iflag=direct conv=sparse status=none
	blockio origin check 1M 4K 0
	ramcachectl recover origin --log log
	blockio origin check 1M 4K 1
}

@test "a stamp that cannot be read is not taken for none" {
	set_layer disk bad "$LENGTH" 8
	refute create_cache "$ORIGIN" 8M
	kernel_logged 'ramcache: .*I/O error on the origin'
}

# A flush goes to every part of a table, and nothing else writes this one.
fail_flushes() {
	set_layer disk unwritable $((LENGTH - 8)) 8
}

@test "a checkpoint's failed flush fails the next FLUSH, though the origin has recovered" {
	start_cache 64M max_age 0 write_behind off
	fail_flushes
	blockio "$DEV" write 0 6M 1
	wait_status state = failed
	set_layer disk healthy
	wait_status state = ok
	refute blockio "$DEV" flush
	wait_for 30 blockio "$DEV" flush
}

@test "a flush that fails during a suspend fails the next FLUSH" {
	start_cache 8M "${HOLD[@]}"
	blockio "$DEV" write 0 4K 1
	fail_flushes
	dmsetup suspend "$CACHE"
	set_layer disk healthy
	dmsetup resume "$CACHE"
	wait_status state = ok
	refute blockio "$DEV" flush
	wait_for 30 blockio "$DEV" flush
}

@test "ordered is not left torn by failing flushes while its log is whole" {
	start_cache 8M "${HOLD[@]}" durability ordered
	blockio "$DEV" write 0 8K 1 zero 0 4K
	fail_flushes
	remove_cache
	set_layer disk healthy
	start_cache 8M
	blockio "$DEV" check 0 4K 0 check 4K 4K 1
}
