#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# The cache over and under other drivers. Each make_* takes the device below and
# sets DISK.

load helpers
load modes

KEY=000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f

make_crypt() {
	sectors_of "$1"
	make_dm "crypt${#DEFERRED[@]}" "0 $SECTORS crypt aes-xts-plain64 $KEY 0 $1 0 1 allow_discards"
}

# A mirror with no superblock, assembled through sysfs, so mdadm is not needed.
make_mirror() {
	local name=md$((100 + ${#DEFERRED[@]})) md leg slot=0 legs=("$1")

	md=/sys/block/$name/md
	sectors_of "$1"
	make_null_blk "$((SECTORS / 2048 + 1))M"
	legs+=("$DISK")
	modprobe raid1
	echo "$name" >/sys/module/md_mod/parameters/new_array
	defer wait_for 20 write_to "$md/array_state" clear
	echo raid1 >"$md/level"
	echo 2 >"$md/raid_disks"
	echo none >"$md/metadata_version"
	echo $((SECTORS / 2)) >"$md/component_size"
	echo none >"$md/resync_start"
	for leg in "${legs[@]}"; do
		sysfs_of "$leg"
		write_to "$md/new_dev" "$(<"$SYSFS/dev")"
		echo $((slot++)) >"$md/dev-${SYSFS##*/}/slot"
	done
	# md lets overlapping writes land in another order on each leg, so read only the first.
	echo writemostly >"$md/dev-${SYSFS##*/}/state"
	echo active >"$md/array_state"
	DISK=/dev/$name
	: <"$DISK"
}

write_to() {
	echo "$2" >"$1"
}

make_logical_volume() {
	local group=group${#DEFERRED[@]}

	LVM_CONFIG="activation { udev_sync=0 udev_rules=0 monitoring=0 }
		devices { obtain_device_list_from_udev=0 filter=[\"a|^$1\$|\", \"r|.*|\"]
			types=[\"nullb\", 1] }"
	lvm vgcreate --config "$LVM_CONFIG" -s 1M "$group" "$1"
	lvm lvcreate --config "$LVM_CONFIG" -l 100%FREE -n volume "$group"
	defer lvm vgchange --config "$LVM_CONFIG" -an "$group"
	DISK=/dev/mapper/$group-volume
}

zero_area() {
	dd if=/dev/zero "of=$1" bs=1M count=$((LENGTH / 2048)) oflag=direct status=none
}

# Discards are left out: encrypted, a discarded sector reads as noise.
OPS=read,stream,write,append,fua,flush,zero

cache_above() {
	make_null_blk "$((8 + LOG_ROOM))M"
	"$MAKE_LAYER" "$DISK"
	prepare_origin "$DISK" 8192
	zero_area "$ORIGIN"
	start_cache 4M
	exercise "$DEV" 300 --ops $OPS
	verify_and_remove
}

# After the drain, the layer above finds everything again with the cache emptied.
cache_below() {
	make_origin 8
	start_cache 4M
	"$MAKE_LAYER" "$DEV"
	LENGTH=8192
	zero_area "$DISK"
	exercise "$DISK" 300 --ops $OPS
	message drain
	message drop_clean
	verify "$DISK"
}

# bats test_tags=slow
@test "over and under dm-crypt" {
	MAKE_LAYER=make_crypt
	each_mode cache_above
	each_mode cache_below
}

# bats test_tags=slow
@test "over and under md RAID 1" {
	MAKE_LAYER=make_mirror
	each_mode cache_above
	each_mode cache_below
}

# bats test_tags=slow
@test "over and under LVM" {
	MAKE_LAYER=make_logical_volume
	each_mode cache_above
	each_mode cache_below
}

tiny_limits() {
	make_origin 4 max_sectors=8 virt_boundary=1 hw_queue_depth=2
	start_cache 4M
	exercise "$DEV" 300
	verify_and_remove
}

@test "over a disk that takes two requests of one page" {
	each_mode tiny_limits
}
