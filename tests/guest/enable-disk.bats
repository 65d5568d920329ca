#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# enable and disable, for a disk that its filesystem fills.
# shellcheck disable=SC2034 # enable.bash reads CACHE and SEED

load helpers
load ctl
load enable

enable_disk() {
	ramcachectl enable "$BUILD" --log "$SPARE" --cache 16M "${HOLD[@]}"
}

survives_a_cut() {
	enable_disk
	grep -x "  /dev/mapper/build	$BUILD  auto  noatime 0 2" /etc/fstab
	write_to_log
	cut_power
	refute mount -o ro "$DATA" "$BUILD"
	boot
	check_files
	assert_status state = ok
	ramcachectl disable "$BUILD"
	check_files
	machine_is_as_before
}

@test "a full disk gets a log elsewhere, cannot be mounted without it, and is given back" {
	make_disk make_ext4
	survives_a_cut
	umount "$BUILD"
	e2fsck -fn "$DATA"
}

# bats test_tags=slow
@test "so does XFS, on a disk that ends within a block" {
	DATA_SECTORS=655363 make_disk mkfs.xfs -q
	survives_a_cut
	umount "$BUILD"
	xfs_repair -n "$DATA"
}

# bats test_tags=slow
@test "so does btrfs" {
	DATA_SECTORS=262144 make_disk mkfs.btrfs -q
	survives_a_cut
	umount "$BUILD"
	btrfs check "$DATA"
}

# bats test_tags=slow
@test "enable refuses a disk with the way forward, and a dry run changes nothing" {
	make_disk make_ext4
	refused 'no room*with --log, or go without' enable "$BUILD"
	refused 'needs a log' enable "$BUILD" --log none --durability ordered
	refused 'takes no log' enable "$BUILD" --log "$SPARE" --durability unsafe --accept-data-loss
	refused 'is mounted on' enable "$BUILD" --log "$DATA"
	refused 'no block device' enable /tmp/..
	says 'one unmount*Nothing was changed' enable "$BUILD" --log "$SPARE" --dry-run
	(cd "$BUILD" && refused 'stop whatever uses' enable "$BUILD" --log "$SPARE")
	says 'not enabled' disable "$BUILD"
	machine_is_as_before
	mkswap -q "$SPARE"
	refused 'signature (swap)*wipefs' enable "$BUILD" --log "$SPARE"
}

# bats test_tags=slow
@test "enable can be repeated to change the cache, but not the log" {
	make_disk make_ext4
	says 'Log  *none' enable "$BUILD" --log none
	refused 'disable build? first' enable "$BUILD" --log "$SPARE"
	ramcachectl disable "$BUILD"
	machine_is_as_before

	says 'With --durability ordered' enable "$BUILD" --log "$SPARE"
	says 'Downtime  *none' enable "$BUILD" --cache 8M --durability ordered
	assert_status durability = ordered cache_bytes = $((8 * MiB))
	says 'build: 8.0 MiB*durability=ordered' check
	says 'Would unseal' disable "$BUILD" --dry-run
	assert_status state = ok
	ramcachectl detach build
	refused 'down, its volume runs uncached' status build
	ramcachectl disable build
	machine_is_as_before
}

# bats test_tags=slow
@test "a disk with a log volume grows while mounted, and while its log is unreplayed" {
	make_disk make_ext4
	enable_disk
	write_to_log
	refused 'covers all' grow build
	wire data a 196608
	says '96.0 MiB' grow "$BUILD"
	resize2fs /dev/mapper/build
	write_to_log
	cut_power
	wire data a 262144
	boot
	check_files
	assert_status state = ok
	(($(blockdev --getsz /dev/mapper/build) == 262144))
}

# bats test_tags=slow
@test "without the module the tool replays the log, and the disk comes up uncached" {
	make_disk make_ext4
	enable_disk
	write_to_log
	cut_power
	lose_module
	says 'Replayed*' start
	mount "$BUILD"
	check_files
	says 'runs with no cache' start build
	refused 'down, the module could not be loaded' status build
	ramcachectl disable "$BUILD"
	check_files
	machine_is_as_before
}

# bats test_tags=slow
@test "a sealed disk stays down without its own log, until recover or --abandon-log" {
	make_disk make_ext4
	enable_disk
	sed -i 's/^build.*/&,timeout=1s/' /etc/ramcachetab
	write_to_log
	cut_power
	refused 'is sealed' create other "$DATA" --cache 8M
	refused 'leave out --abandon-log' disable build --abandon-log
	dmsetup rename spare away
	refused 'has not appeared' start
	refused 'gone for good' disable build
	dmsetup rename away spare
	[[ ! -e /dev/mapper/build ]]

	says 'open' inspect "$DATA" --log "$SPARE"
	says 'Replayed' recover "$DATA" --log "$SPARE"
	mount "$DATA" "$BUILD"
	# As a root partition is, if the power failed before its initramfs was updated.
	refused 'is in use' start
	check_files
	umount "$BUILD"

	boot
	ramcachectl drain build
	cut_power
	blkdiscard -f -z "$SPARE"
	says 'e2fsck' disable build --abandon-log
	e2fsck -fy "$DATA" || (($? == 1))
	mount "$BUILD"
	check_files
	machine_is_as_before
}

# bats test_tags=slow
@test "a disk that was made anew is not sealed over" {
	make_disk make_ext4
	enable_disk
	write_to_log
	cut_power
	mkfs.ext4 -qF "$DATA"
	refused 'does not bear the seal' start
	refused 'still in use*--abandon-log' disable build
	reload_dm spare '0 65536 error'
	refused 'unreadable*--abandon-log' disable build
	reload_dm spare "${WIRES[spare]}"
	ramcachectl disable build --abandon-log
	e2fsck -fn "$DATA"
}

# bats test_tags=slow
@test "enable commits ordered caches, since one may hold /etc" {
	make_disk make_ext4
	make_null_blk 32M
	ramcachectl format "$DISK" --size 16M --log internal
	make_dm root "0 32768 ramcache $DISK 8M 6 log internal durability ordered commit_interval 3600"
	blockio "$DISK" write 1M 4K 1
	enable_disk
	CACHE=root assert_status at_risk_bytes = 0
}

# bats test_tags=slow
@test "a new pairing is committed on the caches under its record, top down, and on no other" {
	local layer name mib

	# base is below etc, and comes first by name and by number.
	for layer in other:16 base:32 etc:16; do
		name=${layer%:*} mib=${layer#*:}
		[[ $name == etc ]] || make_null_blk 64M
		ramcachectl format "$DISK" --size "${mib}M" --log internal
		make_dm "$name" \
			"0 $((mib * 2048)) ramcache $DISK 8M 6 log internal durability ordered commit_interval 3600"
	done
	blockio /dev/mapper/other write 1M 4K 1
	make_ext4 /dev/mapper/etc
	mount_at /dev/mapper/etc /etc/ramcache
	make_null_blk 32M
	ramcachectl format "$DISK" --size 16M --log internal
	grep -q ' 32768 ' /etc/ramcache/pairings
	CACHE=etc assert_status at_risk_bytes = 0
	CACHE=base assert_status at_risk_bytes = 0
	CACHE=other assert_status at_risk_bytes -gt 0
}

# bats test_tags=slow
@test "enable and disable of a disk survive a kill or a power cut at each step" {
	make_disk make_ext4
	survives_kills fsync 1 --log "$SPARE" --cache 16M "${HOLD[@]}"
	survives_kills ioctl 7 --log "$SPARE" --cache 16M "${HOLD[@]}"
}

# bats test_tags=slow
@test "so does an enable that formats the log volume which a killed one left" {
	local enable=(enable "$BUILD" --log "$SPARE" --cache 16M "${HOLD[@]}") number=0

	make_disk make_ext4
	until grep -q '^build' /etc/ramcachetab; do
		killed_at /^rename 1 "${enable[@]}"
		says RAMCACHE udev-probe "$SPARE"
		killed_at fsync $((++number)) "${enable[@]}"
	done
	((number > 5))
	survives_a_cut
}

# bats test_tags=slow
@test "a formatted origin grows while mounted, and comes up without the module" {
	local log

	make_machine
	write_etc fstab "/dev/mapper/build $BUILD ext4 defaults"
	CACHE=build
	for log in internal "$SPARE"; do
		wire data a 131072
		blkdiscard -f -z "$DATA"
		make_ext4 "$DATA" 48M
		ramcachectl format "$DATA" --log "$log"
		echo "build $DATA 16M log=$log,max_age=1h,write_behind=off" >/etc/ramcachetab
		SEED=0
		boot
		write_to_log
		wire data a 196608
		ramcachectl grow build
		(($(blockdev --getsz /dev/mapper/build) >= 163840))
		resize2fs /dev/mapper/build
		write_to_log
		cut_power
		[[ $log == internal ]] || lose_module
		boot
		check_files
		umount "$BUILD"
		ramcachectl stop
		e2fsck -fn "$DATA"
		ramcachectl unformat "$DATA"
	done
}

@test "the command that simulate recommends makes the cache that it describes" {
	make_disk make_ext4
	for ((i = 0; i < 50; i++)); do
		printf '0.%02d;%d;8;W;0;0\n' "$i" $((i % 5 * 800000))
	done >"$BATS_TEST_TMPDIR/load"
	pasted=$(ramcachectl simulate --json --origin "$BUILD" --cache 16M --durability ordered \
		--log device --max-age 20 "$BATS_TEST_TMPDIR/load" | jq -er .command)
	LOG=$SPARE bash -c "$pasted"
	assert_status durability = ordered cache_bytes = $((16 * MiB)) \
		max_age_ms = 20000 log_bytes -gt $((15 * MiB))
}
