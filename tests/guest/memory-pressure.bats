#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034 # assert and the helpers read these variables
#
# The cache on a machine that is out of memory. The disks are virtio, since the
# others would compete for that memory.

load helpers
load modes

# virtio_origin MIB
virtio_origin() {
	local log=''

	if [[ $MODE == logged ]]; then
		make_virtio b
		log=$DISK
	fi
	make_virtio a
	make_layer disk "$DISK" $((($1 + LOG_ROOM) * 2048))
	prepare_origin "$DISK" $(($1 * 2048)) "$log"
}

# Sets AVAILABLE_MIB.
read_available() {
	AVAILABLE_MIB=$(awk '/^MemAvailable:/ { print int($2 / 1024) }' /proc/meminfo)
}

fill_with_clean_blocks() {
	dd "if=$DEV" of=/dev/null bs=1M iflag=direct status=none
	dd "if=$DEV" of=/dev/null bs=1M iflag=direct status=none
}

# The hog gets what it wants only if the cache gives way.
hog_beside_cache() {
	virtio_origin 256
	start_cache 256M
	fill_with_clean_blocks
	assert_status used_bytes -gt $((200 * MiB))
	LENGTH=32768
	start_load "$DEV"
	read_available
	memory-hog $((AVAILABLE_MIB - 120))
	stop_load
	verify_and_remove
}

# bats test_tags=slow
@test "a memory hog gets the pages of a full cache that is under load" {
	each_mode hog_beside_cache
}

# bats test_tags=slow
@test "hot blocks outlast a pass through the page cache of twice the machine's memory" {
	make_null_blk 64M
	create_cache "$DISK" 128M readahead off
	blockio "$DEV" read 0 64M read 0 64M
	make_null_blk 2G
	dd "if=$DISK" of=/dev/null bs=1M status=none
	assert_status used_bytes -gt $((56 * MiB))
}

swap_on_cache() {
	virtio_origin 256
	start_cache 64M
	mkswap -q "$DEV"
	swapon "$DEV"
	defer swapoff "$DEV"
	read_available
	memory-hog $((AVAILABLE_MIB + 96))
	read_counters "$ORIGIN"
	assert 'WRITTEN_BYTES > 32 * MiB'
}

# bats test_tags=slow
@test "swap on the device makes progress and returns what it was given" {
	each_mode swap_on_cache
}
