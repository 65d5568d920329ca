#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# A guest leaves dirty data in a cache of each mode and goes down without a sync.
# Its side is in power-transitions.guest. The disks lose what was not flushed.

MODES=(strict logged ordered unsafe)

setup() {
	local image

	PROJECT=$BATS_TEST_DIRNAME/../..
	cd "$BATS_TEST_TMPDIR" || return
	head -c 1M /dev/urandom >old
	head -c 1M /dev/urandom >new
	truncate -s 16M "${MODES[@]}" log
	truncate -s 288M swap
	ramcachectl format logged --size 8M --log log >/dev/null
	ramcachectl format ordered --size 8M --log internal >/dev/null
	ramcachectl format swap --size 256M --log internal >/dev/null
	DISKS=()
	for image in "${MODES[@]}" log swap; do
		DISKS+=(--disk "volatile:$PWD/$image")
	done
}

# boot STEP [VM-OPTION]...
boot() {
	"$PROJECT/scripts/vm" --kernel "${TEST_KERNEL:-6.1}" --mem 384M --share "$PWD" "${DISKS[@]}" \
		--console "$PWD/console" --timeout 300 --expect-cut "${@:2}" -- \
		"$BATS_TEST_DIRNAME/power-transitions.guest" "$1"
}

# origins_hold FILE
origins_hold() {
	local mode

	for mode in "${MODES[@]}"; do
		cmp -n 1M "$1" "$mode"
	done
}

# With nothing left to replay, recovery changes no byte of the data.
origins_are_complete() {
	origins_hold "$1"
	ramcachectl recover logged --log log
	ramcachectl recover ordered
	origins_hold "$1"
}

@test "a reboot loses nothing" {
	boot reboot
	origins_are_complete old
}

# bats test_tags=slow
@test "a poweroff loses nothing" {
	boot poweroff
	origins_are_complete old
}

@test "a kexec loses nothing" {
	boot kexec
	origins_are_complete old
}

# bats test_tags=slow
@test "a power cut after suspend to RAM loses nothing" {
	boot sleep
	grep -aq 'Preparing to enter system sleep state S3' console
	origins_are_complete old
}

# A request that reaches a sleeping disk keeps a processor from going offline, for ever.
@test "no request is sent to the origin while the devices sleep" {
	# If the guest stalls, the writes are over too soon to show anything.
	for _ in 1 2 3; do
		boot doze
		sed -n '/dpm_prepare.* begin/,/dpm_prepare.* end/p' console >settling
		sed -n '/dpm_suspend.* begin/,/dpm_resume.* begin/p' console >asleep
		grep -aq 'dpm_resume.* begin' asleep
		run grep -a block_bio_queue asleep
		[ "$status" -eq 1 ]
		! grep -aq block_bio_queue settling || break
	done
	grep -aq block_bio_queue settling
}

# bats test_tags=slow
@test "an origin that stays busy once tasks are frozen vetoes the sleep" {
	boot doze-stuck
	grep -aq 'cannot sleep: the origin is still busy' console
	grep -aq 'the sleep was refused' console
}

@test "hibernation loses nothing, and the woken system goes on with its logs" {
	boot hibernate
	origins_hold old
	boot thaw
	grep -aq 'the woken system wrote' console
	ramcachectl recover logged --log log
	ramcachectl recover ordered
	origins_hold new
}
