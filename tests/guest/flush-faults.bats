#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034 # the helpers read MODE
#
# An origin that fails flushes, and drops what its write cache held.

load helpers
load modes

# Writes seem to succeed, and are gone. A flush goes to every part of a table, and so fails.
make_forgetful() {
	local last=$((LENGTH - 8))

	dmsetup reload disk <<-EOF
		0 $last flakey $BARE 0 0 1 1 drop_writes
		$last 8 flakey $BARE $last 0 1 1 error_writes
		$LENGTH $((LOG_ROOM * 2048)) linear $BARE $LENGTH
	EOF
	dmsetup resume --nolockfs disk
}

start_over_layer() {
	make_layered_origin 8
	start_cache 64M "${HOLD[@]}"
}

rewrites_after_its_own_flush() {
	start_over_layer
	blockio "$DEV" write 1M 2M 1
	# With a log, this commits.
	message commit_interval 3600
	make_forgetful
	message max_age 0
	wait_status state = failed
	assert_status dirty_bytes -eq $((2 * MiB))
	blockio "$BARE" check 1M 2M 0

	set_layer disk healthy
	wait_status state = ok dirty_bytes = 0
	blockio "$BARE" check 1M 2M 1
}

@test "what a failed flush covered stays dirty, and is written again" {
	each_mode rewrites_after_its_own_flush
}

@test "a FLUSH that is repeated after a failure makes the data durable" {
	MODE=strict
	start_over_layer
	make_forgetful
	blockio "$DEV" write 1M 64K 1
	refute blockio "$DEV" flush
	set_layer disk healthy
	wait_for 30 blockio "$DEV" flush
	blockio "$BARE" check 1M 64K 1
}

@test "a drain that is repeated after a failed flush leaves the data on the origin" {
	MODE=logged
	start_over_layer
	blockio "$DEV" write 1M 2M 1 flush
	make_forgetful
	refute message drain
	assert_status log_used_bytes -ge $((2 * MiB))
	set_layer disk healthy
	message drain
	assert_status log_used_bytes = 0
	blockio "$BARE" check 1M 2M 1
}
