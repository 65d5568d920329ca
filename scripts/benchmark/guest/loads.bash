# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2153,SC2154 # the capitals come from a trial's settings
#
# The loads of ../workloads/{latency,programs,throughput}.py, which describe each, set its
# sizes and read its results.

# fio options for a job that reads 4 KiB at random, 20 times a second, and logs each latency.
PROBE=(--name=probe --rw=randread --bs=4k --rate_iops=20 --time_based --write_lat_log=probe
	--per_job_logs=0)

# add_burst NAME NUMBER DELAY OPTION...: add a job of scattered 32 KiB writes to JOBS.
add_burst() {
	JOBS+=("--name=$1$2" --new_group --rw=randwrite --bs=32k "--startdelay=$3"
		"--randseed=$((SEED + $2))" "${@:4}")
}

# A cache that holds writes across a FLUSH is first filled to where it writes back.
fill_with_bursts() {
	local i bursts=0 JOBS=()

	[[ -z $LOG ]] || bursts=1
	[[ $KIND != writecache && $KIND != bcache ]] || bursts=2
	((bursts)) || return 0
	for ((i = 1; i <= bursts; i++)); do
		add_burst fill $((1000 + i)) 0 "$@"
	done
	run_fio "${JOBS[@]}"
	wait_for_quiet 4
	start_counting
}

# load_latency [OPTION...]: the options are the reader's.
load_latency() {
	local i JOBS=()
	local file=(--filename=/mnt/scatter --size=2G --direct=0 --number_ios=1024 --end_fsync=1)

	if [[ $CONTENDER == idle ]]; then
		assemble
		run_fio "${PROBE[@]}" --runtime=$((BURSTS * PERIOD / 2))
	else
		assemble_filesystem
		fallocate -l 2G /mnt/scatter
		sync /mnt/scatter
		fill_with_bursts "${file[@]}"
		for ((i = 1; i <= BURSTS; i++)); do
			add_burst burst "$i" $(((i - 1) * PERIOD)) "${file[@]}"
		done
		run_fio "${PROBE[@]}" "$@" --runtime=$((BURSTS * PERIOD)) "${JOBS[@]}"
	fi
	finish
	dismantle
}

# The second partition takes the place of an internal log.
load_neighbour() {
	addpart "/dev/$DISK" 2 $(((1 + ZONE_MIB + LOG_MIB) * 2048)) $((NEIGHBOUR_MIB * 2048))
	load_latency --filename="/dev/${DISK}2" --size="${NEIGHBOUR_MIB}M"
}

load_ablation() {
	local i JOBS=()

	assemble
	run_fio --name=measure --rw=randwrite --bs=32k --number_ios=64 --end_fsync=1
	for ((i = 1; i <= BURSTS; i++)); do
		add_burst burst "$i" $(((i - 1) * PERIOD)) --number_ios=384
	done
	add_burst trickle 0 0 --rate_iops=10 --number_ios=$(((BURSTS - 1) * PERIOD * 10)) \
		--randseed=$((SEED + 1000))
	sampled written_by_second 1 sample_written \
		run_fio "${PROBE[@]}" --runtime=$((BURSTS * PERIOD + 3)) "${JOBS[@]}"
	finish
	dismantle
}

load_sweep() {
	local life pieces stride_kib

	for life in $LIFETIMES_MS; do
		pieces=$((WRITE_RATE * life / 1000))
		stride_kib=$((16 * (ZONE_MIB * 64 / pieces)))
		assemble
		run_fio --runtime="$RUN_S" --time_based \
			--name="read$life" --rw=randread --bs=4k \
			--name="write$life" --new_group --rw="write:$((stride_kib - 16))k" --bs=16k \
			--size="$((pieces * stride_kib))k" --rate_iops="$WRITE_RATE"
		finish "life$life."
		dismantle
	done
}

load_hits() {
	local rw jobs JOBS=()

	assemble
	for rw in read write; do
		for jobs in 1 2; do
			JOBS+=("--name=$rw$jobs" "--rw=rand$rw" "--numjobs=$jobs" --wait_for_previous
				--time_based "--runtime=${RUN_MS}ms")
		done
	done
	run_fio --size=16M --bs=4k --gtod_reduce=1 \
		--name=fill --rw=randwrite --bs=64k --norandommap=0 --end_fsync=1 "${JOBS[@]}"
	finish
	dismantle
}

# Each pattern reads a part of the zone that no other has read.
load_streams() {
	local log JOBS=()

	assemble
	run_fio --name=random --rw=randread --bs=8k --offset=2G --size=2G --ioengine=libaio \
		--iodepth=16 --runtime="${RUN_MS}ms"
	note_counts random.
	for log in $PATTERNS; do
		JOBS+=("--name=$log" --stonewall "--read_iolog=/tmp/inputs/$log")
	done
	run_fio --bs=8k --runtime="${RUN_MS}ms" "${JOBS[@]}" \
		--name=readers --stonewall --rw=read --numjobs=32 --offset=1G --offset_increment=32M \
		--size=32M --runtime="$((2 * RUN_MS))ms"
	finish
	dismantle
}

load_scan() {
	local hot=(--bs=128k --read_iolog=/tmp/inputs/hot)
	local scan=(--bs=1M "--size=$((5 * CACHE_MIB))M")

	assemble
	[[ -n $LOG ]] || run_fio "${hot[@]}" --name=first --name=second --stonewall
	run_fio --name=write --rw=write "${scan[@]}" --end_fsync=1
	finish
	if [[ -z $LOG && $KIND != bcache ]]; then
		run_fio --name=read --rw=read "${scan[@]}" --offset=2G
		start_counting
		run_fio "${hot[@]}" --name=hot
		note_counts hot.
	fi
	dismantle
}

load_produce() {
	local stream=(--rw=write --bs=1M "--size=${STREAM_MIB}M" --end_fsync=1) rate

	run_fio --name=disk "${stream[@]}" --filename="$ORIGIN"
	rate=$(jq '.jobs[0].write.bw_bytes' fio1.json)
	assemble
	run_fio --name=produce "${stream[@]}" --rate="$rate"
	finish
	dismantle
}

load_misses() {
	# A block that the host has yet to allocate costs its first user more.
	[[ -e /tmp/filled ]] ||
		dd if=/dev/zero of="$ORIGIN" bs=4M count=256 oflag=direct status=none
	: >/tmp/filled
	assemble
	run_fio --size=1G --time_based --runtime="${RUN_MS}ms" --end_fsync=1 --stonewall \
		--name=randread --rw=randread --bs=4k --name=read --rw=read --bs=128k \
		--name=randwrite --rw=randwrite --bs=4k --name=write --rw=write --bs=128k
	finish
	dismantle
}

load_scaling() {
	local before timed=(--bs=4k --time_based "--runtime=${RUN_MS}ms" --stonewall)

	meminfo Slab VmallocUsed Percpu
	before=$KIB
	assemble
	run_fio --name=fill --rw=randread --bs=256k --norandommap=0 --ioengine=libaio --iodepth=4 \
		--io_size=$((CACHE_MIB + 8))M
	meminfo Slab VmallocUsed Percpu
	note bookkeeping_bytes $(((KIB - before) * 1024))
	run_fio --size=4M --name=warm --rw=read --bs=64k --loops=2 \
		--name=read --rw=randread "${timed[@]}" \
		--name=write --rw=randwrite --end_fsync=1 "${timed[@]}" \
		--name=flush --rw=randwrite --fsync=1 "${timed[@]}"
	finish
	dismantle
}

load_sqlite() {
	assemble_filesystem
	sqlite3 /mnt/db 'create table t(id integer primary key, body blob)'
	start_counting
	start_clock
	sqlite3 -bail /mnt/db </tmp/inputs/commits.sql
	note_clock run_us
	finish
	dismantle
}

load_overwrite() {
	assemble_filesystem
	run_fio --name=overwrite --filename=/mnt/file --size=2M --io_size="${TOTAL_MIB}M" --direct=0 \
		--rw=randwrite --bs=16k --fsync=16 --end_fsync=1
	finish
	dismantle
}

# copy_block FROM BLOCK TO BLOCK
copy_block() {
	dd if="$1" skip="$2" of="$3" seek="$4" bs=4k count=1 conv=notrunc,fsync status=none
}

# A clean shutdown leaves the log's records in place. Putting back the stamp and the
# log's header from before it gives what a power cut during that shutdown would leave.
load_replay() {
	local stamp=$((ZONE_MIB * 256))

	assemble
	run_fio --name=fill --rw=randwrite --bs=64k --norandommap=0 --io_size="${LIVE_MIB}M" \
		--end_fsync=1
	copy_block "$ORIGIN" "$stamp" /tmp/unclean 0
	copy_block "$FAST" 0 /tmp/unclean 1
	dismantle
	copy_block /tmp/unclean 0 "$ORIGIN" "$stamp"
	copy_block /tmp/unclean 1 "$FAST" 0

	start_counting
	meminfo MemAvailable
	note available_before_kib "$KIB"
	sampled available_kib 0.05 sample_available timed_activation
	finish
	dismantle
}

timed_activation() {
	start_clock
	activate_ramcache
	note_clock replay_us
}
