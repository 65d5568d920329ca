#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034 # the helpers read MODE
#
# A message succeeds only when what it names is in force, however often it is sent.

load helpers
load modes

# holds_out KEY VALUE
holds_out() {
	make_layered_origin 8
	start_cache 16M "${HOLD[@]}"
	blockio "$DEV" write 1M 4K 1 flush
	set_layer disk bad 2048 8
	refute message "$1" "$2"
	refute message "$1" "$2"
	message oaw off

	set_layer disk healthy
	message "$1" "$2"
	assert_status dirty_bytes = 0
	blockio "$BARE" check 1M 4K 1
}

@test "write_through on fails until the log is closed" {
	MODE=logged
	holds_out write_through on
	[[ $(ramcachectl inspect --json "$ORIGIN" --log "$LOG") == *'"state": "clean"'* ]]
}

@test "leaving unsafe fails until what was acknowledged is durable" {
	MODE=unsafe
	holds_out durability strict
}

@test "durability ordered fails while the log is lost" {
	MODE=logged
	make_null_blk 8M
	make_layer log "$DISK"
	make_null_blk 16M
	prepare_origin "$DISK" 16384 /dev/mapper/log
	start_cache 16M
	set_layer log bad
	wait_status state = degraded
	refute message durability ordered
	kernel_logged 'the log is lost'
}
