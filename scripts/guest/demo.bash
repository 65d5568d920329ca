# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The guest's side of scripts/demo: /dev/vda stays bare, and /dev/vdb gets the cache.

set -euo pipefail

SOURCES=${0%/*}/../../kernel
BURSTS=4 BURST_MIB=8 PERIOD_S=5 READERS=10 READS_PER_S=3

show() {
	echo "# ${*@Q}" | sed "s/'\([^' ]*\)'/\1/g"
	"$@"
}

# prepare NAME DEVICE
prepare() {
	mkfs.ext4 -q -E lazy_itable_init=0,lazy_journal_init=0 "$2"
	mkdir "/mnt/$1"
	mount "$2" "/mnt/$1"
	cp -r "$SOURCES" "/mnt/$1/sources"
	dd if=/dev/zero of="/mnt/$1/inputs" bs=4M count=64 oflag=direct status=none
	dd if=/dev/zero of="/mnt/$1/outputs" bs=4M count=64 oflag=direct status=none
	sync -f "/mnt/$1"
}

# measure NAME: direct I/O stands in for the page cache's misses and its writeback.
# The reads keep to a rate, as a lone reader would stop sampling while it is stalled.
measure() {
	fio --directory="/mnt/$1" --direct=1 --ioengine=libaio --thread --size=256M \
		--output-format=json --output="/tmp/$1.json" \
		--name=reader --filename=inputs --rw=randread --bs=4k --numjobs="$READERS" \
		--rate_iops="$READS_PER_S" --rate_process=poisson --group_reporting \
		--time_based --runtime=$((BURSTS * PERIOD_S)) \
		--name=writer --new_group --filename=outputs --rw=randwrite --bs=32k --iodepth=32 \
		--end_fsync=1 --io_size=$((BURSTS * BURST_MIB))M --thinktime_blocks=$((BURST_MIB * 32)) \
		--thinktime=$((PERIOD_S - 1))s --thinktime_iotime=1s
}

# row LABEL JQ-EXPRESSION FORMAT
row() {
	local values

	mapfile -t values < <(jq ".jobs | $2" /tmp/bare.json /tmp/cached.json)
	printf "  %-32s %9$3 %9$3\n" "$1" "${values[@]}"
}

compare() {
	printf '\n  %-32s %9s %9s\n' '' bare cached
	row 'read latency, mean (ms)' '.[0].read.clat_ns.mean / 1e6' .1f
	row 'read latency, 99th centile (ms)' '.[0].read.clat_ns.percentile["99.000000"] / 1e6' .1f
	row 'read latency, worst (ms)' '.[0].read.clat_ns.max / 1e6' .1f
	row 'reads done' '.[0].read.total_ios' d
	row 'write latency, mean (ms)' '.[1].write.clat_ns.mean / 1e6' .1f
	row 'written and synced (MiB)' '.[1].write.io_bytes / 1048576' .0f
	echo
}

echo "Two modelled 7200 rpm disks, under Linux $(uname -r). The second gets a cache:"
show dmsetup create demo --table "0 $(blockdev --getsz /dev/vdb) ramcache /dev/vdb 128M"

echo "Making ext4 and some files on both."
prepare bare /dev/vda &
prepare cached /dev/mapper/demo
wait $!
dmsetup message demo 0 drop_clean
dmsetup message demo 0 reset_stats

echo "Some programs make $((READERS * READS_PER_S)) random reads a second," \
	"while one scatters $BURST_MIB MiB of writes every $PERIOD_S s."
for name in bare cached; do
	echo "Measuring the $name disk for $((BURSTS * PERIOD_S)) s."
	measure "$name"
done
compare

echo "What the cache did:"
show dmsetup status demo | fold -s -w 88

echo
echo "Without the cache, the disk holds an ordinary filesystem:"
umount /mnt/cached
show dmsetup remove demo
show e2fsck -fn /dev/vdb 2>&1 | sed -n '1p; $p'
mount -o ro /dev/vdb /mnt/cached
diff -r "$SOURCES" /mnt/cached/sources
echo "The filesystem is clean, and the files copied into it are intact."
