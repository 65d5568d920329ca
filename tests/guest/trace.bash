# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034 # the tests read the variables set here
#
# A record of the requests that reach the cache and the disk below it, taken by the
# block layer's own tracepoints. Load this after helpers.

TRACING=/sys/kernel/tracing

clear_trace() {
	: >"$TRACING/trace"
}

# enable_events PATH...: clear the trace, and record events/PATH until teardown.
enable_events() {
	local event

	clear_trace
	for event; do
		echo 1 >"$TRACING/events/$event/enable" || return
	done
	defer eval ": >$TRACING/set_event"
}

# start_recording DISK: DISK is a blk-mq device under $DEV.
start_recording() {
	sysfs_of "$1" && read -r RECORDED_DISK <"$SYSFS/dev" &&
		sysfs_of "$DEV" && read -r RECORDED_CACHE <"$SYSFS/dev" &&
		enable_events block/block_bio_queue block/block_rq_issue block/block_rq_complete
}

# Write $RECORD, with lines of "MS PLACE OPERATION SECTOR SECTORS", and start afresh.
# MS counts from the first line. PLACE is cache (submitted to it), disk (submitted
# to it), sent (to its driver) or done. OPERATION is as blktrace prints it.
save_record() {
	RECORD=$BATS_TEST_TMPDIR/record
	awk -v disk="${RECORDED_DISK/:/,}" -v cache="${RECORDED_CACHE/:/,}" '
		match($0, / [0-9]+\.[0-9]+: block_/) {
			$0 = substr($0, RSTART)
			if ($3 != disk && $3 != cache)
				next
			place = $3 == cache ? "cache" : $2 ~ /queue/ ? "disk" : $2 ~ /issue/ ? "sent" : "done"
			if (!start)
				start = $1 + 0
			for (plus = 5; plus < NF && $plus != "+"; plus++)
				;
			printf "%d %s %s %s %s\n", ($1 - start) * 1000, place, $4, $(plus - 1), $(plus + 1)
		}' "$TRACING/trace" >"$RECORD"
	clear_trace
}

# measure PLACE OPERATION-REGEX: of the matching requests that carry data, set COUNT,
# FIRST_MS, LAST_MS, LARGEST_BYTES, TOTAL_BYTES and BACKWARD_STEPS. Fails on none.
measure() {
	local results

	results=$(awk -v place="$1" -v operation="$2" '
		$2 == place && $3 ~ operation && $5 > 0 {
			if (!count++)
				first = $1
			if ($5 > largest)
				largest = $5
			backward += $4 < sector
			last = $1; sector = $4; total += $5
		}
		END { printf "%d %d %d %d %d %d", count, first, last, largest * 512, total * 512, backward }
		' "$RECORD")
	read -r COUNT FIRST_MS LAST_MS LARGEST_BYTES TOTAL_BYTES BACKWARD_STEPS <<<"$results"
	((COUNT)) || fail "the record has no '$2' request at '$1'"
}
