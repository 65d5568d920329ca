#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# Creating and removing caches, and unloading the module.

load helpers
load modes

# Each cache is removed with clean, dirty and partial blocks in it.
cycles() {
	local cycle loose log=''

	make_noise
	if [[ $MODE == logged ]]; then
		make_virtio b
		log=$DISK
	fi
	make_virtio a
	prepare_origin "$DISK" 16384 "$log"
	start_cache 16M "${HOLD[@]}"
	remove_cache
	read_loose_memory
	loose=$LOOSE_KIB

	for ((cycle = 0; cycle < CYCLES; cycle++)); do
		dmsetup create "$CACHE" --table "$TABLE"
		dd "if=$DEV" "of=$DEV" bs=$((2049 * 512)) count=1 seek=2 iflag=direct oflag=direct \
			status=none
		dmsetup remove "$CACHE"
	done
	assert_no_leak "$loose"
}

@test "a few caches and the module's unloading leak nothing" {
	CYCLES=6
	each_mode cycles strict ordered
}

# bats test_tags=slow
@test "a thousand caches leak nothing" {
	CYCLES=250
	each_mode cycles
}
