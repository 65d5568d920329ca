#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# What blktrace and ftrace can see of the cache.

load helpers
load trace

# traced REGEX: the trace has such a line.
traced() {
	[[ $(<"$TRACING/trace") =~ $1 ]]
}

# device_number DEVICE: set NUMBER, as traces print it.
device_number() {
	sysfs_of "$1" && read -r NUMBER <"$SYSFS/dev" && NUMBER=${NUMBER/:/,}
}

blktrace_is_running() {
	blockio "$DISK" read 0 4K && [[ -s $BATS_TEST_TMPDIR/events ]]
}

@test "blktrace shows where reads and writeback on the origin came from" {
	make_null_blk 8M
	sectors_of "$DISK"
	# The target starts at sector 2048 of its device.
	dmsetup create "$CACHE" <<-END
		0 2048 zero
		2048 $SECTORS ramcache $DISK 4M 2 readahead off
	END
	defer remove_cache
	device_number "/dev/mapper/$CACHE"
	background blktrace -d "$DISK" -o - >"$BATS_TEST_TMPDIR/events"
	wait_for 30 blktrace_is_running
	blockio "/dev/mapper/$CACHE" read 2M 4K write 3M 8K 1 flush
	kill -INT "$JOB"
	wait "$JOB"
	run blkparse -i - <"$BATS_TEST_TMPDIR/events"
	[[ $output =~ \ A\ +R[A-Z]*\ 2048\ \+\ 8\ \<-\ \($NUMBER\)\ 4096 ]]
	[[ $output =~ \ A\ +W[A-Z]*\ 4096\ \+\ 16\ \<-\ \($NUMBER\)\ 6144 ]]
}

write_is_held() {
	message drop_clean && blockio "$DEV" repeat 8 1M start-read 32M 4K end write 0 4K 1 &&
		traced "ramcache_oaw_hold: $NUMBER blocks=1 depth=[1-9]"
}

@test "tracepoints report the decisions of the policies" {
	make_null_blk 64M
	make_delay "$DISK" 200 200
	create_cache "$DISK" 16M max_age 3600 decluster_threshold 1 write_behind off
	device_number "$DEV"
	enable_events dm_ramcache

	blockio "$DEV" write 1M 4K 1 write 8M 4K 1 write 16M 4K 1 flush
	traced "ramcache_decluster: $NUMBER sector=[0-9]+ older_ms=[12]000"
	traced "ramcache_writeback: $NUMBER sector=2048 blocks=1 sync=1"

	blockio "$DEV" write 0 8M 1
	traced "ramcache_throttle: $NUMBER dirty_blocks=[0-9]+ delay_us="
	traced "ramcache_sweep: $NUMBER blocks=[0-9]+ aged=0 early=[1-9]"

	message drain
	message max_age 0
	wait_for 20 write_is_held
}
