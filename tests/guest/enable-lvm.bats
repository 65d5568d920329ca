#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# enable and disable, for a mounted logical volume. There is no udev here, so the
# tests run 'reattach' as it would.

load helpers
load ctl
load enable

enable_volume() {
	ramcachectl enable "$BUILD" --cache 16M "${HOLD[@]}" "$@"
}

has_no_cache() {
	[[ $(dmsetup table vg-lv) != *ramcache* ]]
}

comes_back() {
	has_no_cache
	says 'is back' reattach vg-lv
	write_to_log
}

remove_seal() {
	lvchange -q -kn --deltag ramcache_log_must_be_replayed_first vg/lv
}

@test "a logical volume gets a log while in use, is skipped without it, and is given back" {
	make_group
	cd "$BUILD"
	enable_volume
	cd /
	[[ $(dmsetup table vg-lv) == *'log internal'* ]]
	write_to_log
	cut_power
	vgchange -qay vg
	lvchange -qay vg/lv
	[[ ! -e /dev/mapper/vg-lv ]]
	boot
	check_files
	cd "$BUILD"
	ramcachectl disable "$BUILD"
	cd /
	machine_is_as_before
}

# bats test_tags=slow
@test "its cache comes back after lvextend, a refresh, a snapshot and pvmove" {
	make_group
	enable_volume
	write_to_log
	lvextend -q -r -L 48M vg/lv
	comes_back
	lvchange -q --refresh vg/lv
	comes_back

	lvcreate -qy -s -L 8M -n snap vg/lv
	says 'until its snapshots are gone' reattach vg-lv
	mount_at /dev/vg/snap /mnt/snap
	BUILD=/mnt/snap check_files
	umount /mnt/snap
	lvremove -qy vg/snap
	comes_back

	wire spare b 262144
	vgextend -q vg "$SPARE"
	pvmove -q "$DATA"
	comes_back
	cut_power
	boot
	check_files

	ramcachectl detach vg/lv
	ramcachectl reattach vg-lv
	has_no_cache
}

# bats test_tags=slow
@test "its log can be on another disk, and the tool replays that without the module" {
	make_group
	enable_volume --log "$SPARE"
	[[ $(dmsetup table vg-lv) == *' log '[0-9]* ]]
	write_to_log
	lvchange -q --refresh vg/lv
	comes_back
	cut_power
	lose_module
	vgchange -qaay vg
	says 'runs with no cache' start
	mount "$BUILD"
	check_files
	ramcachectl disable vg/lv
	machine_is_as_before
}

# bats test_tags=slow
@test "it stays down without its log, and no log is replayed under a mount" {
	make_group
	enable_volume --log "$SPARE"
	sed -i 's/^vg-lv.*/&,timeout=1s/' /etc/ramcachetab
	write_to_log
	cut_power
	dmsetup rename spare away
	refused 'has not appeared' start
	[[ ! -e /dev/mapper/vg-lv ]]
	refused 'gone for good' disable vg/lv
	dmsetup rename away spare

	lvchange -qay -K vg/lv
	mount -o ro,noload "$BUILD"
	refused 'has not been replayed' start
	umount "$BUILD"
	ramcachectl disable vg/lv
	mount "$BUILD"
	check_files
	machine_is_as_before
}

# bats test_tags=slow
@test "a log is neither passed over nor deleted because somebody has removed the seal" {
	make_group
	enable_volume
	write_to_log
	remove_seal
	cut_power
	vgchange -qaay vg
	mount -o ro,norecovery /dev/vg/lv "$BUILD"
	for command in start 'enable vg/lv' 'disable vg/lv'; do
		# shellcheck disable=SC2086 # the command and its operand
		refused 'lost its seal' $command
	done
	umount "$BUILD"
	ramcachectl start
	mount "$BUILD"
	check_files
}

# bats test_tags=slow
@test "nor because it is unreadable as well" {
	make_group
	enable_volume --log "$SPARE"
	write_to_log
	cut_power
	reload_dm spare '0 65536 error'
	for command in start 'disable vg/lv'; do
		remove_seal
		vgchange -qaay vg
		# shellcheck disable=SC2086 # the command and its operand
		refused 'cannot use the log volume' $command
		vgchange -qaay vg
		[[ ! -e /dev/mapper/vg-lv ]]
	done
	reload_dm spare "${WIRES[spare]}"
	boot
	check_files
}

# bats test_tags=slow
@test "enable refuses a logical volume with the way forward" {
	make_group
	says 'new logical volume /dev/vg/lv_ramcache*Downtime  *none' enable vg/lv --dry-run
	refused 'volume above it' enable "$DATA"
	machine_is_as_before
	lvcreate -qy -l 100%FREE -n rest -Zn -Wn vg
	refused 'group is full; extend that' enable vg/lv
	ramcachectl enable vg/lv --log none
	lvchange -q --refresh vg/lv
	says 'is back' reattach vg-lv
	ramcachectl disable vg/lv
	has_no_cache
}

# bats test_tags=slow
@test "enable and disable of a logical volume survive a kill or a power cut at each step" {
	make_group
	survives_kills wait4 1 --cache 16M "${HOLD[@]}"
}
