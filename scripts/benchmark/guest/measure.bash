# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154 # the capitals come from a trial's settings
#
# Clocks, counters and fio. A fork is slow under emulation, so these avoid them.

exec {NAP_FD}<> <(:)

nap() {
	read -r -t "$1" -u "$NAP_FD" || true
}

wait_until() {
	local deadline=$((SECONDS + 300))

	until "$@"; do
		((SECONDS < deadline)) || { echo "gave up waiting for: $*" >&2; return 1; }
		nap 0.02
	done
}

# note KEY VALUE
note() {
	echo "$*" >>/tmp/trial/notes
}

start_clock() {
	STARTED_US=${EPOCHREALTIME/./}
}

note_clock() {
	note "$1" $((${EPOCHREALTIME/./} - STARTED_US))
}

# Sets READ and WRITTEN to the bytes that the disk has transferred, and BUSY_MS to the
# time for which it has had requests.
read_disk() {
	local -a field

	read -ra field <"/sys/block/$DISK/stat"
	READ=$((field[2] * 512)) WRITTEN=$((field[6] * 512)) BUSY_MS=${field[9]}
}

start_counting() {
	read_disk
	READ_BEFORE=$READ WRITTEN_BEFORE=$WRITTEN BUSY_BEFORE_MS=$BUSY_MS
}

# note_counts PREFIX: the disk's traffic since start_counting.
note_counts() {
	read_disk
	note "${1}disk_read_bytes" $((READ - READ_BEFORE))
	note "${1}disk_written_bytes" $((WRITTEN - WRITTEN_BEFORE))
	note "${1}disk_busy_us" $(((BUSY_MS - BUSY_BEFORE_MS) * 1000))
}

# Sets IDLE_US to the time for which the processors have had nothing to run.
read_idle() {
	local idle iowait

	read -r _ _ _ _ idle iowait _ </proc/stat
	# shellcheck disable=SC2034 # for the loads
	IDLE_US=$(((idle + iowait) * 10000))
}

# wait_for_quiet SECONDS: until the disk has written nothing for a moment, at most.
wait_for_quiet() {
	local deadline=$((SECONDS + $1)) before=-1

	read_disk
	while ((WRITTEN != before && SECONDS < deadline)); do
		before=$WRITTEN
		nap 0.4
		read_disk
	done
}

# meminfo KEY...: set KIB to their sum.
meminfo() {
	local text key

	text=$'\n'$(</proc/meminfo)
	KIB=0
	for key; do
		[[ $text =~ $'\n'$key:\ +([0-9]+) ]]
		KIB=$((KIB + BASH_REMATCH[1]))
	done
}

# sampled KEY INTERVAL SAMPLER COMMAND...: while COMMAND runs, note what SAMPLER prints.
sampled() {
	rm -f /tmp/stop
	until [[ -e /tmp/stop ]]; do
		"$3"
		nap "$2"
	done >/tmp/samples &
	"${@:4}"
	: >/tmp/stop
	wait $!
	note "$1" "$(</tmp/samples)"
}

sample_written() {
	read_disk
	echo -n "$WRITTEN "
}

sample_available() {
	meminfo MemAvailable
	echo -n "$KIB "
}

# run_fio OPTION...: by default direct and synchronous, on the contender's zone.
# All contenders of a repeat get the same offsets. A default --filename would add to
# a job's own, not give way to it.
run_fio() {
	FIO_RUNS=$((${FIO_RUNS-0} + 1))
	fio --output-format=json --output="fio$FIO_RUNS.json" --eta=never --disk_util=0 --thread \
		--clocksource=clock_gettime --filename_format=/dev/bench --size="${ZONE_MIB}M" \
		--direct=1 --invalidate=0 --ioengine=psync --norandommap --randseed="$SEED" \
		--scramble_buffers=0 --group_reporting "$@" ||
		{ head -n 5 "fio$FIO_RUNS.json" >&2; return 1; }
}
