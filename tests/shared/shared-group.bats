#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2016 # for the guests' shells
#
# Two hosts, 1 and 2, on one disk that holds a volume group under lvmlockd and sanlock.

bats_require_minimum_version 1.5.0

boot() {
	mkdir "$WORK/$1"
	"$BATS_TEST_DIRNAME/../../scripts/vm" --kernel "${TEST_KERNEL:-6.12}" --cpus 1 --expect-cut \
		--timeout 1800 --share "$WORK" --disk "nbd:$WORK/socket" --qemu -pidfile \
		--qemu "$WORK/$1/pid" -- "$BATS_TEST_DIRNAME/shared-group.guest" "$WORK/$1" "$1" \
		&>"$WORK/$1/console" 3>&- &
	echo $! >"$WORK/$1/job"
}

# on HOST SCRIPT
on() {
	rm -f "$WORK/$1/status"
	echo "$2" >"$WORK/$1/draft"
	mv "$WORK/$1/draft" "$WORK/$1/next"
	until [[ -s $WORK/$1/status ]]; do
		kill -0 "$(<"$WORK/$1/job")" || { cat "$WORK/$1/console" && return 125; }
		sleep 0.1
	done
	cat "$WORK/$1/output"
	return "$(<"$WORK/$1/status")"
}

# refused_on HOST PATTERN SCRIPT
refused_on() {
	run ! on "$1" "$3"
	[[ $output == *$2* ]] || { echo "expected '$2' from '$3', got: $output" && false; }
}

setup_file() {
	export WORK=$BATS_FILE_TMPDIR
	truncate -s 2G "$WORK/disk.img"
	nbdkit --unix "$WORK/socket" --pidfile "$WORK/disk.pid" file "$WORK/disk.img" 3>&-
	boot 1
	boot 2
	on 1 'vgcreate --shared vg /dev/vda; lvcreate -an -Zn -L 64M -n lv vg'
	# Without udev, the first attempt looks for the lease volume's node before it is made.
	on 2 'vgchange --lock-start vg || vgchange --lock-start vg'
}

teardown_file() {
	cat "$WORK"/*/pid "$WORK/disk.pid" | xargs kill 2>/dev/null || true
}

@test "a cache runs only under the exclusive lease, and is drained before that is given up" {
	on 1 'lvchange -asy vg/lv'
	on 2 'lvchange -asy vg/lv'
	refused_on 1 'exclusive lease' 'ramcachectl attach vg/lv --cache 16M'
	refused_on 1 'exclusive lease' 'ramcachectl create cache vg/lv --cache 16M'
	refused_on 1 'exclusive lease' 'ramcachectl trial vg/lv --cache 16M -- true'
	on 1 'dmsetup create above --table "0 8192 linear /dev/vg/lv 0"'
	refused_on 1 'exclusive lease' 'ramcachectl attach above --cache 16M'
	on 1 'dmsetup remove above; lvchange -an vg/lv'
	on 2 'lvchange -an vg/lv'

	on 1 'lvchange -aey vg/lv
		ramcachectl attach vg/lv --cache 16M --set max_age=1h --set write_behind=off
		blockio /dev/vg/lv write 0 2M 1
		blockio /dev/mapper/vg-lv-real check 0 2M 0'
	refused_on 2 'locked by other host' 'lvchange -ay -K vg/lv'
	on 1 'lvchange -an vg/lv'
	on 2 'lvchange -aey -K vg/lv; blockio /dev/vg/lv check 0 2M 1'
	refused_on 2 'has no cache' 'ramcachectl detach vg/lv'
	on 2 'lvchange -an vg/lv'
}

@test "the lease stays exclusive under a cache without a log, and no longer" {
	local way

	for way in 'attach vg/lv:detach vg/lv' 'create cache vg/lv:remove cache' \
		'enable vg/lv --log none:disable vg/lv'; do
		on 1 "lvchange -aey vg/lv; ramcachectl ${way%:*} --cache 16M; lvchange -asy vg/lv"
		refused_on 2 'locked by other host' 'lvchange -asy -K vg/lv'
		on 1 "ramcachectl ${way#*:}; lvchange -asy vg/lv"
		on 2 'lvchange -asy vg/lv; test -e /dev/vg/lv; lvchange -an vg/lv'
	done
}

@test "so does the lease on a log device" {
	on 1 'lvcreate -aey -Zn -L 16M -n origin vg; lvcreate -aey -Zn -L 16M -n log vg
		ramcachectl format vg/origin --size 8M --log vg/log
		ramcachectl create cache vg/origin --cache 16M --log vg/log; lvchange -asy vg/log'
	refused_on 2 'locked by other host' 'lvchange -asy -K vg/log'
	on 1 'ramcachectl remove cache; lvchange -asy vg/log'
	on 2 'lvchange -asy vg/log; test -e /dev/vg/log; lvchange -an vg/log'
	on 1 'lvchange -an vg/origin vg/log; lvremove -y vg/origin vg/log'
}

@test "a volume with a log moves between hosts, and its lease cannot be shared by mistake" {
	on 1 'lvchange -aey vg/lv
		ramcachectl enable vg/lv --cache 16M --set max_age=1h --set write_behind=off
		blockio /dev/vg/lv write 0 256K 2'
	on 1 'lvchange -asy vg/lv; ! lvmlockctl --info | grep "^LK LV sh"'
	on 2 "cat >/etc/ramcachetab <<<'$(on 1 'cat /etc/ramcachetab')'"
	refused_on 2 'locked by other host' 'ramcachectl start vg/lv'
	on 1 'ramcachectl stop vg/lv'
	on 2 'ramcachectl start vg/lv; ramcachectl status vg/lv; blockio /dev/vg/lv check 0 256K 2
		ramcachectl stop vg/lv'
}

@test "a host that takes over from a dead one replays the log first" {
	on 1 'ramcachectl start vg/lv
		blockio /dev/vg/lv write 8M 64K 3 flush
		blockio /dev/mapper/vg-lv-real check 8M 64K 0'
	kill -KILL "$(<"$WORK/1/pid")"
	refused_on 2 'locked by other host' 'ramcachectl start vg/lv'
	on 2 'lvchange -ay vg/lv; test ! -e /dev/mapper/vg-lv'
	on 2 'until ramcachectl start vg/lv; do ((SECONDS < 400)); sleep 10; done
		ramcachectl status vg/lv
		blockio /dev/vg/lv check 8M 64K 3 check 0 256K 2
		ramcachectl disable vg/lv
		blockio /dev/vg/lv check 8M 64K 3'
}
