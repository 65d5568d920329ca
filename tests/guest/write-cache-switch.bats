#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034 # assert and the helpers read these variables
#
# Once queue/write_cache says "write through", the block layer drops every FLUSH
# and FUA before the cache sees it.

load helpers
load modes

# A virtio disk has no FUA, so whatever is made durable there takes a flush.
switched_to_write_through() {
	local flushes

	make_noise
	make_virtio a
	make_layer disk "$DISK" $(((4 + LOG_ROOM) * 2048))
	prepare_origin "$DISK" 8192
	start_cache 8M "${HOLD[@]}"
	write_at "$DEV" 0 16 /tmp/old
	sysfs_of "$DEV"
	echo 'write through' >"$SYSFS/queue/write_cache"

	write_at "$DEV" 100 1 /tmp/new
	holds "$ORIGIN" 100 1 /tmp/new
	wait_status write_through = 1 dirty_bytes = 0
	holds "$ORIGIN" 0 16 /tmp/old

	read_counters /dev/vda
	flushes=$FLUSHES
	write_at "$DEV" 0 1 /tmp/new
	read_counters /dev/vda
	assert 'FLUSHES > flushes'
	holds "$ORIGIN" 0 1 /tmp/new

	sysfs_of "$DEV"
	echo 'write back' >"$SYSFS/queue/write_cache"
	wait_for 30 write_is_held
}

write_is_held() {
	write_at "$DEV" 200 1 /tmp/new && status_is write_through = 0 dirty_bytes -gt 0
}

@test "writes are durable by themselves once flushes stop arriving" {
	each_mode switched_to_write_through
}
