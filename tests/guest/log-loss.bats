#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034 # the helpers read MODE
#
# What the log and its loss may do to the data that replay will find.

load helpers
load modes

setup() {
	cd "$BATS_TEST_TMPDIR" || return
}

# The log is the layer "path", over $LOG_DISK.
make_layered_pair() {
	make_null_blk 8M
	LOG_DISK=$DISK
	make_layer path "$LOG_DISK"
	make_null_blk 16M
	BARE=$DISK
	make_layer disk "$BARE"
	prepare_origin "$DISK" 16384 /dev/mapper/path
	defer set_layer disk healthy
}

# Into origin.img, as a power cut and a recovery would leave it.
recover_copy() {
	dd "if=$BARE" of=origin.img bs=1M iflag=direct conv=sparse status=none
	dd "if=$LOG_DISK" of=log.img bs=1M iflag=direct conv=sparse status=none
	ramcachectl recover origin.img --log log.img
}

@test "a stream does not bypass a log that holds an older write to its blocks" {
	MODE=logged
	make_null_blk 32M
	prepare_origin "$DISK" 16384 internal
	start_cache 64M max_age 1000
	# The first stays dirty, and pins the tail. The second is in the log, but no longer in RAM.
	blockio "$DEV" write 7M 4K 1 flush write 4M 4K 1 flush discard 4M 4K flush
	blockio "$DEV" repeat 4 1M write 1M 1M 2 end flush
	assert_status written_bytes -ge $((2 * MiB))
	dd "if=$ORIGIN" of=origin.img bs=1M iflag=direct conv=sparse status=none
	ramcachectl recover origin.img
	blockio origin.img check 1M 4M 2
}

# Returns 1 if what hangs on the old path is the probe's read, and not the commit.
leave_a_write_hanging() {
	dmsetup resume path
	wait_for 20 reopen_log
	blockio "$DEV" write 1M 4K 1 flush
	dmsetup suspend --nolockfs path
	blockio "$DEV" write 2M 4K 2 flush
	reload_cache "$ORIGIN" 16M log "$LOG_DISK"
	status_is state = degraded
}

reopen_log() {
	reload_cache "$ORIGIN" 16M log "$LOG" log_timeout 1 && status_is state = ok
}

@test "no path to a log is used while a write hangs on another" {
	MODE=logged
	make_layered_pair
	make_layer other "$LOG_DISK"
	BEHIND=$LOG_DISK LOG_DISK=$DISK
	start_cache 16M
	defer dmsetup resume path
	# The probe comes once a second, and so may come first.
	attempt leave_a_write_hanging || attempt leave_a_write_hanging
	blockio "$DEV" write 4M 64K 3 flush

	dmsetup resume path
	wait_for 20 reopen_log
	blockio "$DEV" write 5M 64K 4 flush
	LOG_DISK=$BEHIND recover_copy
	blockio origin.img check 2M 4K 2 check 4M 64K 3 check 5M 64K 4
}

@test "writes that arrive late from an earlier generation hit no live record" {
	MODE=logged
	make_layered_pair
	start_cache 16M "${HOLD[@]}"
	blockio "$DEV" write 1M 64K 1 flush
	dd "if=$LOG_DISK" of=records bs=4K skip=1 count=17 iflag=direct status=none
	dmsetup suspend "$CACHE"
	dmsetup resume "$CACHE"
	blockio "$DEV" write 1M 64K 2 flush
	dd if=records "of=$LOG_DISK" bs=4K seek=1 oflag=direct status=none
	recover_copy
	blockio origin.img check 1M 64K 2
}

@test "ordered writes its committed blocks before it lets the origin be torn" {
	MODE=ordered
	make_layered_pair
	start_cache 16M "${HOLD[@]}"
	blockio "$DEV" write 1M 4K 1
	message commit_interval 3600
	blockio "$DEV" write 2M 4K 2

	# The stamp cannot say "torn", so all that reaches the origin is what goes before that.
	set_layer disk bad "$LENGTH" 8
	set_layer path bad
	wait_status state = failed
	blockio "$BARE" check 1M 4K 1 check 2M 4K 0
	set_layer disk healthy
	wait_status state = degraded dirty_bytes = 0
	blockio "$BARE" check 2M 4K 2
}
