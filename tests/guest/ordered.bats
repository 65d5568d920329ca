#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034 # the helpers read MODE
#
# What ordered mode spares the disk that has its log: files that die, and a stream's second write.

load helpers
load modes

setup() {
	MODE=ordered
	cd "$BATS_TEST_TMPDIR" || return
}

# recover_copy DEVICE: into origin.img, as a power cut and a recovery would leave it.
recover_copy() {
	dd "if=$1" of=origin.img bs=1M count=$((LENGTH / 2048 + LOG_ROOM)) iflag=direct conv=sparse \
		status=none
	ramcachectl recover origin.img
}

# Sets WRITTEN_BYTES and DISCARDED_BYTES. The last write is a new file in the old one's place.
write_sync_and_delete() {
	local before

	blockio "$ORIGIN" write 1M 2M 1
	start_cache 64M commit_interval 3600 "$@"
	read_counters "$ORIGIN"
	before=$WRITTEN_BYTES
	blockio "$DEV" write 1M 2M 2 flush discard 1M 2M write 2M 4K 3 flush
	assert_status commits = 0
	message drain
	read_counters "$ORIGIN"
	WRITTEN_BYTES=$((WRITTEN_BYTES - before))
	blockio "$ORIGIN" check 2M 4K 3
}

@test "a file that is fsynced and discarded between two commits is written nowhere" {
	make_origin 8
	write_sync_and_delete
	assert 'WRITTEN_BYTES < 64 * KiB && DISCARDED_BYTES == 2 * MiB - 4 * KiB'
	blockio "$ORIGIN" check 1M 1M 0
}

@test "on a disk without discards, that takes forget_discarded" {
	make_origin 8 discard=0
	write_sync_and_delete
	blockio "$ORIGIN" check 1M 1M 2
	remove_cache
	write_sync_and_delete forget_discarded on
	assert 'WRITTEN_BYTES < 64 * KiB'
	blockio "$ORIGIN" check 1M 1M 1
}

# A writer that pauses for half a second has its stream held again, and logged.
stream_is_written_once() {
	CACHE+=x
	make_origin 32 mbps=40 max_sectors=128 && start_cache 16M commit_interval 3600 &&
		blockio "$DEV" repeat 7 4M write 1M 4M 1 end &&
		assert_status logged_bytes -lt $((7 * MiB))
}

@test "a long stream is written once, also to a disk of small requests, and a crash keeps it" {
	attempt stream_is_written_once
	blockio "$DEV" flush write 30M 4K 2 flush
	message commit_interval 1
	recover_copy "$ORIGIN"
	blockio origin.img check 1M 28M 1 check 30M 4K 2
}

@test "a bad sector under such a stream does not stop the commits" {
	make_layered_origin 8
	start_cache 64M commit_interval 6
	set_layer disk bad $((3 * 2048)) 8
	blockio "$DEV" write 1M 3M 1 write 7M 4K 2
	wait_status at_risk_bytes = 0 state = failed
	assert_status logged_bytes -lt $((2 * MiB))
	recover_copy "$BARE"
	blockio origin.img check 1M 3M 1 check 7M 4K 2
	set_layer disk healthy
}

@test "the commit message puts all that was written in the log" {
	make_origin 8
	start_cache 64M commit_interval 3600
	blockio "$DEV" write 1M 64K 1
	message commit
	assert_status at_risk_bytes = 0 dirty_bytes -eq $((64 * KiB))
	recover_copy "$ORIGIN"
	blockio origin.img check 1M 64K 1
}

@test "a stream does not pass the journal of a filesystem that sends no FLUSH" {
	make_origin 32
	start_cache 64M commit_interval 3600
	mkfs.ext4 -q -b 4096 -E nodiscard,lazy_itable_init=0 "$DEV"
	mount_at "$DEV" "$PWD/mnt" -o barrier=0
	message drain
	message reset_stats
	touch mnt/first
	sync mnt/first
	dd if=/dev/zero of=mnt/stream bs=1M count=6 oflag=direct status=none
	message commit
	assert_status flushes = 0 logged_bytes -ge $((6 * MiB))
}
