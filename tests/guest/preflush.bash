# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034 # the helpers read MODE
#
# What becomes of the payload of a PREFLUSH that fails. Load helpers.bash and modes.bash first.

GUARD=/sys/module/dm_ramcache/parameters/guard_preflush

put_guard() {
	echo "$1" >"$GUARD"
}

# set_guard Y|N, until teardown.
set_guard() {
	defer put_guard "$(<"$GUARD")"
	put_guard "$1"
}

# A cache of 8 MiB whose block at 7 MiB cannot be written back.
start_over_bad_sector() {
	MODE=strict
	make_null_blk 8M
	make_layer disk "$DISK"
	prepare_origin "$DISK" 16384
	set_layer disk bad 14336 8
	start_cache 16M
	defer set_layer disk healthy
}

# Sets FSYNC to "failed" or "acknowledged". ext4 commits with a PREFLUSH that has a payload,
# and sends no other flush. The bad block lies beyond the filesystem, which so meets no other error.
fsync_over_failing_flush() {
	start_over_bad_sector
	mkfs.ext4 -q -b 1024 -E nodiscard "$DEV" 4M
	mount_idle_ext4 "$DEV" /mnt
	blockio "$DEV" write 7M 4K 1
	FSYNC=acknowledged
	dd if=/dev/zero of=/mnt/file count=1 conv=fsync status=none || FSYNC=failed
	untraced common_teardown
}

# The guard must be on exactly where dm needs it, and must work there.
check_preflush_guard() {
	local guarded

	guarded=$(<"$GUARD")
	fsync_over_failing_flush
	[[ $FSYNC == failed ]] || fail "fsync was acknowledged after its PREFLUSH had failed"
	[[ $guarded == Y ]] || return 0
	set_guard N
	fsync_over_failing_flush
	[[ $FSYNC == acknowledged ]] || fail "$(uname -v) has dm's fix: name it in kernel/compat.h"
}
