#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# Nothing that dmsetup does to the device loses dirty data, and nor does a failing
# origin. tests/reboot has reboot, poweroff and sleep.

load helpers

# dirty_cache DURABILITY SEED: a cache over $DISK, with data that only it holds.
dirty_cache() {
	create_cache "$DISK" 16M max_age 3600 write_behind off durability "$1"
	dirty "$2"
}

dirty() {
	blockio "$DEV" write 0 1M "$1" write 2M 512 "$1"
	assert_status dirty_bytes -gt "$MiB"
}

# holds DEVICE SEED
holds() {
	blockio "$1" check 0 1M "$2" check 2M 512 "$2"
}

@test "remove writes everything back and flushes the disk" {
	make_virtio a
	seed=0
	for durability in strict unsafe; do
		dirty_cache "$durability" $((++seed))
		read_counters "$DISK"
		before=$FLUSHES
		remove_cache
		holds "$DISK" "$seed"
		read_counters "$DISK"
		assert "FLUSHES > $before"
	done
}

@test "suspend writes everything back with or without noflush" {
	make_null_blk 8M
	dirty_cache unsafe 1
	dmsetup suspend "$CACHE"
	holds "$DISK" 1
	dmsetup resume "$CACHE"
	dirty 2
	dmsetup suspend --noflush --nolockfs "$CACHE"
	holds "$DISK" 2
	# The origin may change while the device is suspended.
	blockio "$DISK" write 0 4K 3
	dmsetup resume "$CACHE"
	blockio "$DEV" check 0 4K 3
}

@test "suspend also writes back what freezing the filesystem wrote" {
	make_null_blk 8M
	mkfs.ext4 -q "$DISK"
	create_cache "$DISK" 16M max_age 3600 write_behind off durability unsafe
	mount_at "$DEV" /mnt -t ext4
	echo unsynced >/mnt/file
	dmsetup suspend "$CACHE"
	defer dmsetup resume "$CACHE"
	[[ $(debugfs -D -R 'cat file' "$DISK") == unsynced ]]
}

@test "a reload keeps the data and brings in the new settings" {
	make_null_blk 8M
	dirty_cache unsafe 1
	reload_cache "$DISK" 8M max_age 100
	holds "$DEV" 1
	holds "$DISK" 1
	assert_status durability = strict cache_bytes -eq $((8 * MiB)) max_age_ms -eq 100000
}

@test "a table that is loaded and cleared changes nothing" {
	make_null_blk 8M
	dirty_cache unsafe 1
	cache_table "$DISK" 4M max_age 0
	dmsetup reload "$CACHE" --table "$TABLE"
	dmsetup clear "$CACHE"
	assert_status durability = unsafe cache_bytes -eq $((16 * MiB)) dirty_bytes -gt "$MiB"
	holds "$DEV" 1
}

@test "replacing the target or forcing its removal loses nothing" {
	make_null_blk 8M
	dirty_cache unsafe 1
	reload_dm "$CACHE" "0 16384 linear $DISK 0"
	holds "$DEV" 1
	reload_cache "$DISK" 16M max_age 3600 write_behind off durability unsafe
	dirty 2
	exec {holder}<"$DEV"
	run dmsetup remove --force "$CACHE"
	exec {holder}<&-
	holds "$DISK" 2
}

@test "suspends and reloads under load lose nothing" {
	make_null_blk 12M irqmode=2 completion_nsec=1000000
	create_cache "$DISK" 4M max_age 3600
	background soak --threads 3 "$BATS_TEST_TMPDIR/model" "$DEV"
	wait_status write_bytes -gt "$MiB"
	for durability in unsafe strict unsafe; do
		dmsetup suspend --noflush "$CACHE"
		dmsetup resume "$CACHE"
		reload_cache "$DISK" 6M max_age 3600 durability "$durability"
	done
	kill "$JOB"
	wait "$JOB"
	remove_cache
	soak --check "$BATS_TEST_TMPDIR/model" "$DISK"
}

@test "the module unloads once no device uses it" {
	make_null_blk 8M
	dirty_cache strict 1
	refute rmmod dm_ramcache
	remove_cache
	defer modprobe dm-ramcache
	rmmod dm_ramcache
	[[ $(dmsetup targets) != *ramcache* ]]
}

# Put a device under the cache that can be made to fail. $HEALTHY is the disk below it.
make_breakable() {
	make_null_blk 8M
	HEALTHY=$DISK
	make_dm breakable "0 16384 linear $HEALTHY 0"
}

break_writes() {
	reload_dm breakable "0 16384 flakey $HEALTHY 0 0 1 1 error_writes"
	defer mend
}

mend() {
	reload_dm breakable "0 16384 linear $HEALTHY 0"
}

@test "failed writeback stays dirty and readable and fails FLUSH and drain" {
	make_breakable
	dirty_cache strict 1
	break_writes
	run blockio "$DEV" flush
	[[ $status == 2 && $output == *"Input/output error"* ]]
	refute message drain
	assert_status state != ok errors -gt 0 dirty_bytes -gt "$MiB"
	message drop_clean
	holds "$DEV" 1

	mend
	wait_for 30 message drain
	holds "$HEALTHY" 1
	wait_status state = ok dirty_bytes -eq 0
	blockio "$DEV" flush write 0 4K 2 flush
}

@test "a failure of ageing writeback shows in the status and is retried unasked" {
	make_breakable
	dirty_cache unsafe 1
	break_writes
	message max_age 0
	wait_status errors -gt 0 state != ok
	assert_status dirty_bytes -gt "$MiB"
	kernel_logged "ramcache: "
	mend
	wait_status dirty_bytes -eq 0
	holds "$HEALTHY" 1
}

@test "data that cannot be written survives a suspend and a reload" {
	make_breakable
	dirty_cache strict 1
	break_writes
	dmsetup suspend "$CACHE"
	reload_cache /dev/mapper/breakable 16M max_age 3600
	holds "$DEV" 1
	mend
	wait_for 30 message drain
	holds "$HEALTHY" 1
}

@test "a failed read is reported and leaves nothing in the cache" {
	make_breakable
	blockio "$HEALTHY" write 0 64K 1
	create_cache "$DISK" 4M
	reload_dm breakable "0 16384 error"
	defer mend
	run blockio "$DEV" read 0 64K
	[[ $status == 2 ]]
	mend
	blockio "$DEV" check 0 64K 1
}
