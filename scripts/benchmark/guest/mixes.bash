# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2153,SC2154 # the capitals come from a trial's settings
#
# The loads of ../workloads/mixes.py.

# fio options. A job with BESIDE runs until the first other job ends.
TOGETHER=(--exitall --exit_what=all)
BESIDE=(--new_group --time_based --runtime=1000)
READER=(--name=reader "${BESIDE[@]}" --rw=randread --bs=4k --rate_iops=10)
STREAM=(--rw=write --bs=1M --ioengine=libaio --iodepth=4)
FSYNCS=(--rw=randwrite --bs=4k --size=4M --offset=3G --fdatasync=1)

load_backlog() {
	assemble_filesystem
	fallocate -l 3G /mnt/big
	settle
	run_fio "${TOGETHER[@]}" "${READER[@]}" \
		--name=scatter "${BESIDE[@]}" --filename=/mnt/big --size=3G --rw=randwrite --bs=4k \
		--ioengine=libaio --iodepth=4 \
		--name=save --new_group --filename=/mnt/small --size=16M --fallocate=none --direct=0 \
		--rw=write --bs=4k --fsync=1 --thinktime=250ms --startdelay=4 --runtime="$RUN_S"
	finish
	dismantle
}

load_parallel() {
	local measured=(--new_group --startdelay=2 --end_fsync=1)

	assemble
	run_fio "${TOGETHER[@]}" "${READER[@]}" --name=scatter "${measured[@]}" --rw=randwrite \
		--bs=4k --ioengine=libaio --iodepth=32 --io_size=$((WRITES * 4))k
	run_fio "${TOGETHER[@]}" "${READER[@]}" --name=stream "${measured[@]}" "${STREAM[@]}" \
		--size="${STREAM_MIB}M"
	finish
	dismantle
}

load_crowded() {
	assemble
	run_fio "${TOGETHER[@]}" "${READER[@]}" \
		--name=fsyncs "${BESIDE[@]}" "${FSYNCS[@]}" --rate_iops=10 \
		--name=stream --new_group "${STREAM[@]}" --size=2G --io_size="${STREAM_MIB}M" \
		--end_fsync=1
	finish
	dismantle
}

load_segments() {
	assemble
	run_fio --name=stream "${STREAM[@]}" --io_size="${STREAM_MIB}M" --end_fsync=1
	finish
	dismantle
}

load_fsyncs() {
	local measured=(--new_group "${FSYNCS[@]}" --time_based --runtime="$RUN_S")

	assemble
	run_fio --name=alone "${measured[@]}"
	run_fio "${TOGETHER[@]}" --name=discards "${BESIDE[@]}" --rw=trim --bs=1M --size=2G \
		--name=by_discards "${measured[@]}"
	run_fio "${TOGETHER[@]}" --name=stream "${BESIDE[@]}" "${STREAM[@]}" --size=2G \
		--name=by_stream "${measured[@]}" --startdelay=1
	finish
	dismantle
}

# Sets COMMITS to the number that the cache has made.
read_commits() {
	COMMITS=0
	[[ $KIND == ramcache ]] || return 0
	[[ $(dmsetup status --noflush bench) =~ \ commits=([0-9]+) ]]
	COMMITS=${BASH_REMATCH[1]}
}

load_trim() {
	local i before said field

	assemble_filesystem
	fallocate -l $((HOLES * 32))K /mnt/file
	for ((i = 0; i < HOLES; i++)); do
		echo "fpunch $((i * 32))k 16k"
	done | xfs_io -F /mnt/file >/dev/null
	sync -f /mnt
	read_commits
	before=$COMMITS
	start_clock
	said=$(fstrim /mnt 2>&1) || [[ $said == *'not supported'* ]] || {
		echo "$said" >&2
		return 1
	}
	note_clock run_us
	read_commits
	note commits $((COMMITS - before))
	read -ra field <"/sys/dev/block/$(mountpoint -d /mnt)/stat"
	note discards "${field[11]}"
	finish
	dismantle
}

load_readers() {
	assemble
	run_fio --time_based --runtime="$RUN_S" --size=2G \
		--name=normal --rw=randread --bs=4k --ioengine=libaio --iodepth=2 \
		--name=backup --new_group --rw=read --bs=128k --offset=2G --prioclass=3
	dismantle
	assemble
	run_fio --name=saturating --rw=randread --bs=4k --time_based --runtime="$RUN_S" \
		--name=burst --new_group --rw=randwrite --bs=32k --ioengine=libaio --iodepth=32 \
		--number_ios=$((RUN_S * 32)) --end_fsync=1 --randseed=$((SEED + 1))
	finish
	dismantle
}
