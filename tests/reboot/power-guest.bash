# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The guest's side of power.bats. The current folder is shared with the host.

set -e
# shellcheck source=tests/guest/helpers.bash
. "${0%/*}/../guest/helpers.bash"

# stop_while_dirty COMMAND
stop_while_dirty() {
	CACHE=strict create_cache /dev/vda 32M max_age 3600 write_behind off
	CACHE=unsafe create_cache /dev/vdb 32M max_age 3600 write_behind off durability unsafe
	for CACHE in strict unsafe; do
		blockio "/dev/mapper/$CACHE" write 0 2M 1
		assert_status dirty_bytes -eq $((2 * MiB))
	done
	"$1"
}

# Nothing is frozen while the caches drain, so the disk can be mended meanwhile.
reboot_over_failing_disk() {
	make_dm disk '0 131072 linear /dev/vda 0'
	create_cache "$DISK" 32M max_age 3600 write_behind off
	blockio "$DEV" write 0 64K 1
	reload_dm disk '0 131072 flakey /dev/vda 0 0 1 1 error_writes'
	dmsetup reload disk --table '0 131072 linear /dev/vda 0'
	{
		wait_status errors -gt 0
		dmsetup resume disk
	} &
	reboot -n
}

# Three caches: clean, clean with a log, and dirty. Only the last may hold up the reboot, and
# the others would for a day. The fourth has a working disk, and must not wait for its turn.
reboot_over_silent_disks() {
	local name start=0

	for name in clean logged dirty; do
		make_dm "$name-disk" "0 32768 linear /dev/vda $start"
		((start += 32768))
	done
	ramcachectl format /dev/mapper/logged-disk --size 8M --log internal
	CACHE=working create_cache /dev/vdb 8M max_age 3600
	CACHE=clean create_cache /dev/mapper/clean-disk 8M shutdown_timeout 86400
	CACHE=logged LENGTH=16384 create_cache /dev/mapper/logged-disk 8M log internal \
		shutdown_timeout 86400
	CACHE=dirty create_cache /dev/mapper/dirty-disk 8M max_age 3600 shutdown_timeout 6
	blockio /dev/mapper/dirty write 0 64K 1
	blockio /dev/mapper/working write 0 64K 1
	for name in clean logged dirty; do
		dmsetup suspend --nolockfs "$name-disk"
	done
	dmesg -w >kernel.log &
	reboot -n
}

# Stop short of the devices: the guest's 9p mounts would not wake up again.
sleep_then_cut() {
	echo 0 >/sys/module/suspend/parameters/pm_test_delay
	echo freezer >/sys/power/pm_test
	echo mem >/sys/power/state
	assert_status write_through -eq 0
	power-cut
}

write_files() {
	local number

	for ((number = 1; ; number++)); do
		: >"/mnt/$number"
		blockio "/mnt/$number" write 0 20K "$number" flush
		echo "$number"
	done
}

has_lines() {
	(($(wc -l <"$1") >= $2))
}

# Each writer tells the host of a write only once the write is acknowledged as durable.
cut_under_load() {
	CACHE=raw create_cache /dev/vda 8M max_age 3600
	CACHE=ext4 create_cache /dev/vdb 8M max_age 3600
	CACHE=unflushed create_cache /dev/vdc 8M max_age 3600
	mount -t ext4 /dev/mapper/ext4 /mnt

	blockio /dev/mapper/unflushed write 0 4K 1
	blockio /dev/vdc write 4K 4K 1
	blockio /dev/mapper/raw repeat 100000 0 write 48M 64K 3 write 50M 2M 3 sleep 50 &
	blockio /dev/mapper/raw repeat 3000 8K write 0 4608 1 flush print sleep 5 >flushed &
	blockio /dev/mapper/raw repeat 3000 8K fua 24M 4608 2 print sleep 5 >forced &
	write_files >files &
	wait_for 120 has_lines flushed 50
	wait_for 120 has_lines forced 50
	wait_for 120 has_lines files 10
	power-cut
}

"$@"
