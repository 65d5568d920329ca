#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# Real power cuts under SQLite. The disks lose what was not flushed.

load log

DEVICES=(/dev/vd{a..l})
ORDERED_LOSS_MS=10000

add_disk() {
	DEVICE=${DEVICES[${#VM_OPTIONS[@]} / 2]}
	VM_OPTIONS+=(--disk "${MODEL:-volatile}:$1")
}

# add_volume FILESYSTEM DURABILITY none|internal|external
add_volume() {
	local name=$1-$2-$3 mib=${VOLUME_MIB:-320} log=$3 origin

	make_filesystem "$name" "$1" "$mib"
	add_disk "$WORK/$name.img"
	origin=$DEVICE
	if [[ $3 == internal ]]; then
		ramcachectl format "$WORK/$name.img" --size "${mib}M" --log internal
	elif [[ $3 == external ]]; then
		# Small, so that it wraps.
		truncate -s 4M "$WORK/$name.log"
		ramcachectl format "$WORK/$name.img" --size "${mib}M" --log "$WORK/$name.log"
		MODEL=volatile add_disk "$WORK/$name.log"
		log=$DEVICE
	fi
	echo "$name $origin $((mib * 2048)) durability $2 log $log" >>"$WORK/volumes"
}

# cut_and_check SECONDS [FUNCTION]: as for write_and_cut.
cut_and_check() {
	local names name

	mapfile -t names < <(cut -d ' ' -f 1 "$WORK/volumes")
	guest "write_and_cut $*" --expect-cut
	for name in "${names[@]}"; do
		[[ $name == *-none ]] || inspected '.stamp.state == "open"' "$WORK/$name.img"
	done
	guest 'for_each_volume recover_volume'
	for name in "${names[@]}"; do
		if [[ $name == *-ordered-* ]]; then
			check_volume "$name" $ORDERED_LOSS_MS
		else
			check_volume "$name" 0
		fi
	done
}

# many_cuts DURABILITY PLACE SECONDS: $CUTS on each filesystem, each a little later.
many_cuts() {
	local each

	for each in ext4 xfs btrfs; do
		add_volume $each "$1" "$2"
	done
	for ((each = 0; each < ${CUTS:-3}; each++)); do
		cut_and_check $(($3 + 2 * each))
	done
}

@test "strict loses no commit on ext4, XFS and btrfs" {
	add_volume ext4 strict external
	add_volume xfs strict internal
	add_volume btrfs strict external
	cut_and_check 2
}

@test "ordered loses at most 10 s on ext4, XFS and btrfs" {
	add_volume ext4 ordered internal
	add_volume xfs ordered external
	add_volume btrfs ordered internal
	cut_and_check 12
}

# bats test_tags=slow
@test "ordered loses at most 10 s while its disk is saturated" {
	MODEL=hdd VOLUME_MIB=1024 add_volume ext4 ordered internal
	cut_and_check 12 saturate_volume
}

@test "a cut while ordered drains without its log leaves a torn stamp" {
	truncate -s 20M "$WORK/origin" "$WORK/log"
	ramcachectl format "$WORK/origin" --size 16M --log "$WORK/log"
	VM_OPTIONS=(--disk "volatile:$WORK/origin" --disk "$WORK/log" --env VOLUME_SECTORS=32768)
	guest tear_and_cut --expect-cut
	inspected '.result == "origin_torn"' "$WORK/origin" --log "$WORK/log"
	guest refuses_torn
	run -1 ramcachectl recover "$WORK/origin" --log "$WORK/log"
	ramcachectl recover "$WORK/origin" --log "$WORK/log" --ignore-torn
	inspected '.result == "clean"' "$WORK/origin"
}

# bats test_tags=slow
@test "repeated cuts: strict without a log" {
	many_cuts strict none 1
}

# bats test_tags=slow
@test "repeated cuts: strict with an internal log" {
	many_cuts strict internal 1
}

# bats test_tags=slow
@test "repeated cuts: strict with a log device" {
	many_cuts strict external 1
}

# bats test_tags=slow
@test "repeated cuts: ordered with an internal log" {
	many_cuts ordered internal 11
}

# bats test_tags=slow
@test "repeated cuts: ordered with a log device" {
	many_cuts ordered external 11
}

# bats test_tags=slow
@test "ordered with a log device loses at most 10 s while its origin is saturated" {
	MODEL=hdd VOLUME_MIB=1024 add_volume xfs ordered external
	cut_and_check 20 saturate_volume
}

# bats test_tags=slow
@test "strict loses no commit while its disk is saturated" {
	MODEL=hdd VOLUME_MIB=1024 add_volume ext4 strict internal
	cut_and_check 10 saturate_volume
}
