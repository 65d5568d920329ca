#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# What is on the disks after a guest stops with dirty data in its caches. The disks
# have volatile write caches of their own, and the host inspects their images.
# power-transitions.bats has reboot, and the modes with a log.

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	truncate -s 64M a.img b.img c.img
}

# stop_guest KERNEL FUNCTION [ARGUMENT]...: FUNCTION is in power-guest.bash.
stop_guest() {
	"$BATS_TEST_DIRNAME/../../scripts/vm" --kernel "${TEST_KERNEL:-$1}" --expect-cut --timeout 240 \
		--disk volatile:a.img --disk volatile:b.img --disk volatile:c.img --share . -- \
		bash "$BATS_TEST_DIRNAME/power-guest.bash" "${@:2}"
}

assert_both_caches_drained() {
	blockio a.img check 0 2M 1
	blockio b.img check 0 2M 1
}

assert_files_survived() {
	local number

	# Status 1 is for replaying the journal; the second pass must find nothing.
	e2fsck -p -E journal_only b.img || (($? == 1))
	e2fsck -fn b.img
	mkdir recovered
	debugfs -R 'rdump / recovered' b.img
	(($(wc -l <files) >= 10))
	while read -r number; do
		blockio "recovered/$number" check 0 20K "$number"
	done <files
}

cut_under_load() {
	mkfs.ext4 -q b.img
	stop_guest "$1" cut_under_load
	blockio a.img repeat "$(tail -n 1 flushed)" 8K check 0 4608 1
	blockio a.img repeat "$(tail -n 1 forced)" 8K check 24M 4608 2
	assert_files_survived
	# The cut was real: it took what no flush covered, from the cache and from the disk.
	blockio c.img check 0 8K 0
}

@test "a power cut under load loses no flushed write on the older kernel" {
	cut_under_load 6.1
}

@test "a power cut under load loses no flushed write on the newer kernel" {
	cut_under_load 6.12
}

@test "poweroff loses nothing" {
	stop_guest 6.12 stop_while_dirty poweroff
	assert_both_caches_drained
}

@test "a reboot waits for an origin that fails for a moment" {
	stop_guest 6.1 reboot_over_failing_disk
	blockio a.img check 0 64K 1
}

@test "a reboot gives up on silent origins, and says what it waits for" {
	stop_guest 6.12 reboot_over_silent_disks
	blockio b.img check 0 64K 1
	grep 'waiting for .* to take 64 KiB; will give up after 6 s' kernel.log
}

@test "going to sleep leaves nothing for a power cut to take" {
	stop_guest 6.1 stop_while_dirty sleep_then_cut
	assert_both_caches_drained
}
