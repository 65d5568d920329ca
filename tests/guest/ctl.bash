# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034,SC2154 # bats sets status and output
#
# Helpers for the tests of ramcachectl's commands. Load "helpers" first.

# These settings keep whatever is written dirty until something drains it.
HOLD=(--set max_age=1h --set write_behind=off --set dirty_limit=50)

# refused PATTERN ARGUMENT...: ramcachectl fails, and says something like PATTERN.
refused() {
	local said

	! said=$(ramcachectl "${@:2}" 2>&1) || fail "not refused: ${*:2}: $said" || return
	[[ $said == *$1* ]] || fail "expected '$1' from '${*:2}', got: $said"
}

# says PATTERN ARGUMENT...: ramcachectl succeeds, and prints something like PATTERN.
says() {
	local said

	said=$(ramcachectl "${@:2}" 2>&1) || fail "failed: ${*:2}: $said" || return
	[[ $said == *$1* ]] || fail "expected '$1' from '${*:2}', got: $said"
}

# ctl_create ORIGIN OPTION...: sets DEV.
ctl_create() {
	ramcachectl create "$CACHE" "$@" || return
	defer remove_dm "$CACHE"
	DEV=/dev/mapper/$CACHE
}

# make_volume NAME DEVICE [SECTORS]: a linear volume in two swapped halves. Sets DISK and
# VOLUME_TABLE.
make_volume() {
	sectors_of "$2"
	local half=$((${3:-SECTORS} / 2))

	printf '%s\n' "0 $half linear $2 $half" "$half $half linear $2 0" | dmsetup create "$1" ||
		return
	defer remove_dm "$1-ramcache-origin"
	defer remove_dm "$1"
	DISK=/dev/mapper/$1
	VOLUME_TABLE=$(dmsetup table)
}

# Every dm device is as it was after make_volume, and no other exists.
volume_is_restored() {
	[[ $(dmsetup table) == "$VOLUME_TABLE" ]]
}

# make_breakable DEVICE: /dev/mapper/breakable, for break_disk and mend_disk.
make_breakable() {
	sectors_of "$1"
	MENDED="0 $SECTORS linear $1 0" BROKEN="0 $SECTORS flakey $1 0 0 1 1 error_writes"
	make_dm breakable "$MENDED"
}

break_disk() {
	reload_dm breakable "$BROKEN"
}

mend_disk() {
	reload_dm breakable "$MENDED"
}

# Makes /etc/$1 hold the other arguments as lines, until teardown.
write_etc() {
	printf '%s\n' "${@:2}" >"/etc/$1"
	defer rm -f "/etc/$1"
}
