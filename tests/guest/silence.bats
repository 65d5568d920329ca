#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034 # the helpers read MODE
#
# An origin that queues requests and never answers, as multipath does without paths.
# tests/reboot/power.bats has the reboots.

load helpers
load modes

fall_silent() {
	dmsetup suspend --nolockfs disk
	defer dmsetup resume disk
}

@test "a silent origin shows though nothing is due, and a drain can be interrupted" {
	MODE=logged
	make_layered_origin 8
	start_cache 16M "${HOLD[@]}"
	fall_silent
	blockio "$DEV" write 1M 64K 1 flush
	wait_status state = stalled origin_silent_ms -ge 6000
	kernel_logged 'ramcache: .*has not answered'
	[[ $(ramcachectl metrics) == *'state="stalled"} 1'* ]]
	[[ $(ramcachectl status) == *'has not answered for'*'unknown until the origin works'* ]]

	background dmsetup message "$CACHE" 0 drain
	wait_for 20 waits_in_module "$JOB"
	kill "$JOB"
	refute wait "$JOB"
	message shutdown_timeout 5
	dmsetup resume disk
	wait_status state = ok origin_silent_ms = 0 dirty_bytes = 0
	kernel_logged 'answers again'
	blockio "$BARE" check 1M 64K 1
}

# bats test_tags=slow
@test "a commit to an internal log that gets no answer shows" {
	MODE=ordered
	make_layered_origin 8
	start_cache 16M commit_interval 1
	fall_silent
	blockio "$DEV" write 1M 64K 1 flush
	wait_status state = stalled
}

# bats test_tags=slow
@test "an interrupted remove does not wait for the origin" {
	MODE=ordered
	make_layered_origin 8
	start_cache 16M commit_interval 1
	fall_silent
	blockio "$DEV" write 1M 64K 1 flush
	run timeout -k 10 -s INT 3 ramcachectl remove "$CACHE"
	((status == 124))
	assert_status write_through = 0
}

# bats test_tags=slow
@test "a slow origin is not taken for a silent one" {
	MODE=strict
	make_layered_origin 8
	start_cache 16M readahead off
	SLOW_MS=1500 set_layer disk slow
	blockio "$DEV" repeat 6 1M read 0 4K
	refute kernel_logged 'has not answered'
}
