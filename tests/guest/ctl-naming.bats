#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# The ways to name a device to ramcachectl. VG/LV is only a spelling of a dm name.

load helpers
load ctl

@test "VG/LV and a mount point name an origin, its log and its cache" {
	make_null_blk 32M
	local disk=$DISK

	make_dm vg-disk--1 "0 49152 linear $disk 0"
	make_dm vg-log "0 8192 linear $disk 49152"
	mkfs.ext4 -q /dev/mapper/vg-disk--1 16M
	mkdir -p /mnt/named
	write_etc fstab "/dev/mapper/$CACHE /mnt/named/ ext4 defaults"
	write_etc ramcachetab "$CACHE /dev/mapper/vg-disk--1 16M log=/dev/mapper/vg-log"
	defer remove_dm "$CACHE"

	says 'Formatted /dev/mapper/vg-disk--1*on /dev/mapper/vg-log' format vg/disk-1 --log vg/log
	refused 'not mounted, and its device' drain /mnt/named
	says "Started $CACHE" start /mnt/named
	mount_at "/dev/mapper/$CACHE" /mnt/named
	says "$CACHE: ok" status vg/disk-1
	refused 'vg-log has no cache' status vg/log
	says /dev/mapper/vg-disk--1 inspect /mnt/named --log vg/log
	unmount /mnt/named
	says "Stopped $CACHE" stop vg/disk-1
	ramcachectl recover /mnt/named --log vg/log
	ramcachectl create "$CACHE" vg/disk-1 --log vg/log --cache 16M
	says "Removed $CACHE" remove /mnt/named
	says 'plain device again' unformat vg/disk-1 --log vg/log
}

# bats test_tags=slow
@test "the mount point of a btrfs names its device, unless it has several" {
	make_null_blk 256M
	local disk=$DISK

	make_dm second "0 262144 linear $disk 262144"
	make_volume cache "$disk" 262144
	mkfs.btrfs -q --mixed "$DISK"
	mount_at "$DISK" /mnt/volume
	ramcachectl attach /mnt/volume --cache 16M
	says 'Detached the cache from cache' detach /mnt/volume
	refused 'on the volume under trial' trial /mnt/volume --keep-traces /mnt/volume/traces -- true
	btrfs device add -K /dev/mapper/second /mnt/volume
	refused 'btrfs on 2 devices; name one of them' attach /mnt/volume --cache 16M
	refused 'has no block device' inspect /proc
}
