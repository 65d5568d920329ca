#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034 # the helpers read BEFORE
#
# ramcachectl trial on a logical volume, where it has a log.

# bats file_tags=slow

load helpers
load ctl
load enable

setup() {
	make_group
	OUT=$BATS_TEST_TMPDIR
}

# try FILTER ARGUMENT...: jq's FILTER holds for the report.
try() {
	ramcachectl trial "$BUILD" --cache 16M --json "${@:2}" >"$OUT/json"
	jq -c 'del(.periods)' "$OUT/json"
	jq -e "$1" "$OUT/json"
}

# Starts a trial whose command, once it has a cache, syncs a file and hangs.
start_stuck_trial() {
	truncate -s 256K "$BUILD/$((++SEED))"
	background ramcachectl trial "$BUILD" --cache 16M --no-warm-up "${HOLD[@]}" -- sh -ec "
		[ -e /dev/mapper/vg-lv-real ] || exit 0
		blockio $BUILD/$SEED write 0 256K $SEED flush
		touch $OUT/stuck; exec sleep 600"
	wait_for 180 test -e "$OUT/stuck"
	assert_status dirty_bytes -ge $((256 * KiB)) logged_bytes -ge $((256 * KiB))
}

trial_has_ended() {
	! grep -qsx 'ramcachectl\|ramcache-guard\|lvm' /proc/[0-9]*/comm
}

@test "a job that waits for fsync is helped, and one that computes is not" {
	# Each fsync then takes a good half second without the log, whatever the processor's speed.
	reload_dm data "0 262144 delay /dev/vda 0 0 /dev/vda 0 150"
	BEFORE=$(describe_machine)
	try '.outcome == "helps" and .log_bytes > 0 and .flushes.without.min >= 10 and
		.flush_wait_s.without.min > 1 and .flush_wait_s.change < -0.5' --log "$SPARE" \
		--no-warm-up -- dd if=/dev/zero of="$BUILD/file" bs=4K count=10 oflag=sync status=none
	machine_is_as_before
	eval "$(jq -r .command "$OUT/json")"
	assert_status log_bytes -gt 0
	ramcachectl disable "$BUILD"

	try '.outcome == "unclear" and (.next_step | contains("busy for only"))' --log "$SPARE" \
		--no-warm-up -- awk "BEGIN { for (; i < 1e6; i++) s += i; print s >\"$BUILD/sum\" }"
	machine_is_as_before
}

@test "ordered is tried on request, and a full group without a log" {
	try '.durability == "ordered" and .log_bytes > 0' --durability ordered --rounds 1 -- \
		dd if=/dev/zero of="$BUILD/file" bs=4K count=1 oflag=sync status=none
	machine_is_as_before
	lvcreate -qy -l 100%FREE -n rest -Zn -Wn vg
	says 'group is full*goes on without a log' trial "$BUILD" --cache 16M --rounds 1 -- true
	refused 'group is full' trial "$BUILD" --cache 16M --durability ordered -- true
}

@test "a trial with a log keeps others out, and is undone after a kill" {
	start_stuck_trial
	refused 'has a trial' enable "$BUILD"
	kill -KILL "$JOB"
	wait_for 180 trial_has_ended
	machine_is_as_before
	check_files
}

@test "so is one that is killed while it makes its log" {
	background ramcachectl trial "$BUILD" --cache 16M --no-warm-up -- sleep 600
	wait_for 180 grep -q trial /etc/ramcachetab
	kill -KILL "$JOB"
	wait_for 180 trial_has_ended
	machine_is_as_before
}

@test "after a power cut the volume comes up whole and uncached, and disable ends the rest" {
	start_stuck_trial
	# The guardian must not live to see the trial end.
	kill -STOP "$JOB"
	xargs kill -KILL <"/proc/$JOB/task/$JOB/children"
	kill -KILL "$JOB"
	cut_power
	vgchange -qay vg
	[[ ! -e /dev/mapper/vg-lv ]]
	boot
	[[ $(dmsetup table vg-lv) != *ramcache* ]]
	check_files
	says 'No cache is running' status
	refused 'has another trial' trial "$BUILD" -- true
	ramcachectl disable "$BUILD"
	machine_is_as_before
}
