# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The guest's side of scripts/demo: /dev/vda stays bare, and /dev/vdb gets the cache.
# The argument is the folder of the CI job's input.

set -euo pipefail
# shellcheck source=scripts/benchmark/ci/job.bash
. "${0%/*}/../benchmark/ci/job.bash"

CI_INPUT=/tmp/input
declare -A DISK=([bare]=vda [cached]=vdb) TOOK_MS=() WROTE_MIB=()
BURSTS=3 BURST_MIB=8 PERIOD_S=5 READERS=10 READS_PER_S=3

show() {
	echo "# ${*@Q}" | sed "s/'\([^' ]*\)'/\1/g"
	"$@"
}

# on_both FUNCTION: call it for each disk, at once.
on_both() {
	"$1" bare &
	"$1" cached
	wait $!
}

# settle NAME: get everything onto the disk.
settle() {
	sync -f "/mnt/$1"
	[[ $1 == bare ]] || dmsetup message demo 0 drain
}

make_filesystem() {
	local device=/dev/vda

	[[ $1 == bare ]] || device=/dev/mapper/demo
	mkfs.ext4 -q -N 16384 -E nodiscard,lazy_itable_init=0,lazy_journal_init=0 "$device" 1G
	mkdir "/mnt/$1"
	mount "$device" "/mnt/$1"
	ci_prepare "/mnt/$1"
	settle "$1"
}

# A program's first start fetches it from the host, which neither disk should pay for.
rehearse() {
	local step

	mkdir /mnt/ram
	mount -t tmpfs tmpfs /mnt/ram
	ci_prepare /mnt/ram
	for step in "${CI_STEPS[@]}"; do
		ci_step "$step" /mnt/ram 1
	done
	umount /mnt/ram
}

sectors_written() {
	awk '{ print $7 }' "/sys/block/${DISK[$1]}/stat"
}

# run_job NAME
run_job() {
	local step started before

	before=$(sectors_written "$1")
	for step in "${CI_STEPS[@]}"; do
		started=${EPOCHREALTIME/./}
		ci_step "$step" "/mnt/$1" 1
		TOOK_MS[$1.$step]=$(((${EPOCHREALTIME/./} - started) / 1000))
		TOOK_MS[$1.all]=$((${TOOK_MS[$1.all]-0} + ${TOOK_MS[$1.$step]}))
	done
	settle "$1"
	WROTE_MIB[$1]=$((($(sectors_written "$1") - before) / 2048))
}

# row LABEL FORMAT BARE CACHED
row() {
	printf "  %-40s %9$2 %9$2\n" "$1" "$3" "$4"
}

# step_row STEP LABEL
step_row() {
	row "$2 (s)" .1f "${TOOK_MS[bare.$1]}e-3" "${TOOK_MS[cached.$1]}e-3"
}

compare_jobs() {
	echo
	row '' s bare cached
	step_row clone 'git clone'
	step_row install 'dpkg unpacks four packages'
	step_row layer 'chown of a container layer'
	step_row compile 'compile with ccache'
	step_row test 'tests commit to SQLite'
	step_row archive 'archive the result'
	step_row delete 'delete the rest'
	step_row all 'the whole job'
	row 'written, deferred writes included (MiB)' d "${WROTE_MIB[bare]}" "${WROTE_MIB[cached]}"
	echo
}

make_files() {
	dd if=/dev/zero of="/mnt/$1/inputs" bs=4M count=64 oflag=direct status=none
	dd if=/dev/zero of="/mnt/$1/outputs" bs=4M count=64 oflag=direct status=none
	settle "$1"
}

# Direct I/O stands in for the page cache's misses and its writeback.
# The reads keep to a rate, as a lone reader would stop sampling while it is stalled.
read_and_write() {
	fio --directory="/mnt/$1" --direct=1 --ioengine=libaio --thread --size=256M \
		--output-format=json --output="/tmp/$1.json" \
		--name=reader --filename=inputs --rw=randread --bs=4k --numjobs="$READERS" \
		--rate_iops="$READS_PER_S" --rate_process=poisson --group_reporting \
		--time_based --runtime=$((BURSTS * PERIOD_S)) \
		--name=writer --new_group --filename=outputs --rw=randwrite --bs=32k --iodepth=32 \
		--end_fsync=1 --io_size=$((BURSTS * BURST_MIB))M --thinktime_blocks=$((BURST_MIB * 32)) \
		--thinktime=$((PERIOD_S - 1))s --thinktime_iotime=1s
}

# fio_row LABEL FORMAT JQ-EXPRESSION
fio_row() {
	local values

	mapfile -t values < <(jq ".jobs | $3" /tmp/bare.json /tmp/cached.json)
	row "$1" "$2" "${values[@]}"
}

compare_reads() {
	echo
	row '' s bare cached
	fio_row 'read latency, mean (ms)' .1f '.[0].read.clat_ns.mean / 1e6'
	fio_row 'read latency, 99th centile (ms)' .1f '.[0].read.clat_ns.percentile["99.000000"] / 1e6'
	fio_row 'read latency, worst (ms)' .1f '.[0].read.clat_ns.max / 1e6'
	fio_row 'reads done' d '.[0].read.total_ios'
	fio_row 'written and synced (MiB)' .0f '.[1].write.io_bytes / 1048576'
	echo
}

cp -r "$1" "$CI_INPUT"
echo "Two modelled 7200 rpm disks, under Linux $(uname -r). The second gets a cache."
echo "A power cut would lose its last few seconds, and leave the filesystem whole."
show ramcachectl format /dev/vdb --size 1G --log internal
show ramcachectl create demo /dev/vdb --cache 512M --durability ordered
echo "Making ext4 on both, and rehearsing a CI job in RAM."
rehearse &
rehearsal=$!
on_both make_filesystem
wait "$rehearsal"

for name in bare cached; do
	echo "Running the job on the $name disk."
	run_job "$name"
done
compare_jobs

echo "For $((BURSTS * PERIOD_S)) s, some programs make $((READERS * READS_PER_S)) random reads" \
	"a second, while one scatters $BURST_MIB MiB of writes every $PERIOD_S s."
on_both make_files
dmsetup message demo 0 drop_clean
on_both read_and_write
compare_reads

echo "What the cache did:"
show ramcachectl status demo

echo
echo "Without the cache, the disk holds an ordinary filesystem:"
umount /mnt/cached
show ramcachectl remove demo
show e2fsck -fn /dev/vdb 2>&1 | sed -n '1p; $p'
mount -o ro /dev/vdb /mnt/cached
diff -r --no-dereference /mnt/{bare,cached}/image
zstd -qt /mnt/cached/artifacts/1.tar.zst
echo "The filesystem is clean, and the container image and the job's archive are intact."
