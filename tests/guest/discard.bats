#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034 # the helpers read MODE
#
# Discards that the origin does not carry out must not undo an fsynced write.

load helpers
load modes

keeps_the_overwrite() {
	make_origin 8 discard=0
	blockio "$ORIGIN" write 1M 192K 1
	start_cache 16M "${HOLD[@]}"
	blockio "$DEV" write 1M 64K 2 flush write 1M 4K 3 fua 1088K 64K 2
	blockio "$DEV" discard 1M 128K check 1028K 124K 2
	refute blockio "$DEV" check 1M 4K 1
	remove_cache
	blockio "$ORIGIN" check 1028K 124K 2
	refute blockio "$ORIGIN" check 1M 4K 1
}

@test "a discard over a disk without discards does not bring back what was overwritten" {
	each_mode keeps_the_overwrite
}

@test "nor does the part of a discard that fills none of the disk's granules" {
	MODE=logged
	make_scsi_debug 16M lbpu=1 unmap_granularity=128
	prepare_origin "$DISK" 16384
	blockio "$ORIGIN" write 1M 192K 1
	start_cache 16M "${HOLD[@]}"
	blockio "$DEV" write 1M 192K 2 flush discard 1028K 184K
	assert_status cancelled_bytes -eq $((64 * KiB))
	remove_cache
	blockio "$ORIGIN" check 1M 64K 2 check 1088K 64K 0 check 1152K 64K 2
}

@test "nor where a table of several pieces misreports where the granules lie" {
	MODE=ordered
	make_scsi_debug 32M lbpu=1 unmap_granularity=128
	make_dm pieces "0 16384 linear $DISK 0
		16384 32768 linear $DISK 16496"
	prepare_origin "$DISK" 16384
	blockio "$ORIGIN" write 1M 192K 1
	start_cache 16M "${HOLD[@]}"
	blockio "$DEV" write 1M 192K 2 flush discard 1M 128K
	remove_cache
	blockio "$ORIGIN" check 1152K 64K 2
	refute blockio "$ORIGIN" check 1056K 4K 1
	refute blockio "$ORIGIN" check 1088K 4K 1
}

@test "discards that the disk does not take need no commit" {
	MODE=ordered
	make_origin 8 discard=0
	start_cache 16M "${HOLD[@]}"
	blockio "$DEV" write 0 1M 1 repeat 100 8K discard 0 4K
	assert_status commits = 0 cancelled_bytes -eq $((400 * KiB))
}
