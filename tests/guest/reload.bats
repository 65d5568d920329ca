#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# Second tables, good and bad, for a cache that holds dirty data.

load helpers
load modes

# refuse_second ORIGIN [KEY VALUE]...
refuse_second() {
	cache_table "$1" 4M "${@:2}"
	defer remove_dm second
	refute dmsetup create second --table "$TABLE"
}

second_cache() {
	make_origin 8
	start_cache 16M "${HOLD[@]}"
	scribble 20
	refuse_second "$ORIGIN" "${MODE_KEYS[@]}"
	refuse_second "$ORIGIN"
	if [[ $MODE == logged ]]; then
		make_null_blk 16M
		refuse_second "$DISK" log "$LOG"
		refuse_second "$DISK" log "$ORIGIN"
		refuse_second "$LOG"
	fi
	verify_and_remove
}

@test "a second cache on the same origin or log is refused" {
	each_mode second_cache
}

good_and_bad_reloads() {
	make_origin 8
	start_cache 16M "${HOLD[@]}"
	scribble 20
	refute reload_cache "$ORIGIN" 16M "${MODE_KEYS[@]}" dirty_limit 1000

	# A table that is loaded and dropped must not touch the live one.
	cache_table "$ORIGIN" 4M "${MODE_KEYS[@]}"
	dmsetup reload "$CACHE" --table "$TABLE"
	dmsetup clear "$CACHE"
	assert_status cache_bytes -eq $((16 * MiB)) dirty_bytes -gt 0

	reload_cache "$ORIGIN" 8M "${MODE_KEYS[@]}" "${HOLD[@]}"
	verify "$DEV"
	scribble 20
	dmsetup reload "$CACHE" --table "0 $LENGTH linear $ORIGIN 0"
	dmsetup resume --noflush "$CACHE"
	verify "$DEV"

	# What the first cache knew is out of date now.
	exercise "$DEV" 20 --ops write
	reload_cache "$ORIGIN" 8M "${MODE_KEYS[@]}"
	verify_and_remove
}

@test "reloads lose nothing, whether refused, dropped, or to another target and back" {
	each_mode good_and_bad_reloads
}

# A blank log is found out only at resume, when the old table is gone.
failed_resume() {
	make_origin 8
	start_cache 16M "${HOLD[@]}"
	scribble 20
	make_null_blk 16M
	defer remove_dm "$CACHE"
	refute reload_cache "$ORIGIN" 16M log "$DISK"
	reload_cache "$ORIGIN" 16M "${MODE_KEYS[@]}"
	verify_and_remove
}

@test "a reload that fails at resume loses nothing" {
	each_mode failed_resume
}

forced_removal() {
	local holder

	make_origin 8
	start_cache 16M "${HOLD[@]}"
	scribble 20
	exec {holder}<"$DEV"
	dmsetup remove --force "$CACHE" || true
	exec {holder}<&-
	[[ $(dmsetup table "$CACHE") == *error* ]]
	verify "$ORIGIN"
}

@test "with a log, the forced removal of an open device loses nothing" {
	each_mode forced_removal logged ordered
}
