#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# ramcachectl trial. Timings mean nothing here; counts and the way back do.

load helpers
load ctl

setup() {
	make_virtio a
	make_volume cache "$DISK" $((64 * 2048))
	mkfs.ext4 -q "$DISK"
	mount_idle_ext4 "$DISK" /mnt/volume
	sysfs_of "$DISK"
	RELAY=/sys/kernel/debug/block/${SYSFS##*/}/trace0
	OUT=$BATS_TEST_TMPDIR
}

nothing_is_left() {
	local scratch=(/var/tmp/ramcache-trial.*)

	volume_is_restored && [[ ! -e $RELAY && ! -e ${scratch[0]} ]]
}

# Starts a trial whose command hangs as soon as there is a cache, with its pid in $OUT/pid.
start_stuck_trial() {
	head -c 1M /dev/urandom >"$OUT/data"
	background ramcachectl trial cache --cache 16M --no-warm-up "${HOLD[@]}" -- sh -c "
		[ -e /dev/mapper/cache-ramcache-origin ] || exit 0
		dd if=$OUT/data of=/mnt/volume/file bs=1M oflag=direct
		echo \$\$ >$OUT/pid; exec sleep 600" 2>"$OUT/said"
	wait_for 60 test -s "$OUT/pid"
}

command_has_ended() {
	[[ ! -e /proc/$(<"$OUT/pid")/exe ]]
}

@test "a trial around a compile records both sides and leaves the volume as it was" {
	echo 'int answer(void) { return 42; }' >/mnt/volume/answer.c
	# A compile this small hardly touches the disk, so rewrite and read a file as well.
	cat >/mnt/volume/build <<-'END'
		set -e
		cd /mnt/volume
		gcc -c answer.c
		for _ in 1 2 3 4; do
			/.boot/bin/dd if=/dev/zero of=scratch bs=2M count=1 oflag=direct conv=notrunc
		done
		/.boot/bin/dd if=scratch of=/dev/null bs=4K count=5 iflag=direct
	END
	ramcachectl trial /mnt/volume --cache 16M --rounds 2 --no-warm-up "${HOLD[@]}" --json \
		--html "$OUT/page.html" --keep-traces "$OUT/traces" \
		--prepare 'rm -f /mnt/volume/answer.o' -- sh /mnt/volume/build '<b>built' >"$OUT/json"
	nothing_is_left
	[[ -s /mnt/volume/answer.o ]]
	jq -e '.complete and .durability == "strict" and
		[.periods[].cache] == [false, true, true, false] and
		.build_s.with.deviation >= 0 and .read_p99_ms.without.mean > 0 and
		.reads.with.min >= 5 and .written_bytes.without.min >= 8388608 and
		.written_bytes.with.max < .write_bytes.with.min and .written_bytes.change < 0 and
		.at_risk_bytes.with.max >= 1048576 and .at_risk_bytes.without.max == 0' "$OUT/json"
	grep -q '<svg' "$OUT/page.html"
	refute grep -q '<b>built' "$OUT/page.html"
	ramcachectl analyze "$OUT/traces/with-2" --json | jq -e '.write_bytes >= 8388608'
}

@test "a timed trial of an idle volume finds no difference; an idle command is noticed, even untraced" {
	says 'No clear difference*while the volume is busy*Nothing was read' trial cache --cache 16M --rounds 1 --period 1s
	umount /sys/kernel/debug
	defer mount -t debugfs debugfs /sys/kernel/debug
	says 'neither read nor wrote*after 1 of 4 rounds*Not every period could be traced' \
		trial cache --cache 16M -- true
	nothing_is_left
}

@test "a failing command ends the trial" {
	refused 'exited with status 1*cache is as it was' trial cache --cache 16M --no-warm-up -- \
		test ! -e /dev/mapper/cache-ramcache-origin
	refused 'no logical volume' trial cache --durability ordered -- true
	refused 'on the volume under trial' trial cache --keep-traces /mnt/volume/traces -- true
	nothing_is_left
}

@test "an interrupted trial ends its command and takes the cache out" {
	local ending=0

	start_stuck_trial
	kill -INT "$JOB"
	wait "$JOB" || ending=$?
	((ending == 130))
	nothing_is_left
	command_has_ended
	cmp "$OUT/data" /mnt/volume/file
}

@test "so does one that is killed outright" {
	start_stuck_trial
	[[ -e $RELAY ]]
	kill -KILL "$JOB"
	wait_for 60 nothing_is_left
	wait_for 60 command_has_ended
	cmp "$OUT/data" /mnt/volume/file
}
