#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# ramcachectl status and top. tests/reboot/metrics.bats has metrics.

load helpers
load ctl

# 4 MiB written, of which 3 are cancelled and 1 is dirty; 3 reads that hit and 1 that misses.
setup() {
	make_null_blk 64M
	ctl_create "$DISK" --cache 16M "${HOLD[@]}" --set readahead=off
	blockio "$DEV" repeat 4 0 write 0 1M 1 end repeat 3 4K read 0 4K end read 32M 4K
}

@test "status gives the hit rate, the writes saved and the data at risk, in words and as JSON" {
	says '75.0% of 4 reads*75.0%: 3.0 MiB of 4.0 MiB*would lose 1.0 MiB, none of it fsynced' status
	ramcachectl status cache --json | jq -e --arg origin "$DISK" '.caches[0] |
		.name == "cache" and .origin == $origin and .attached == false and
		.hit_rate == 0.75 and .writes_saved == 0.75 and .at_risk_bytes == 1048576 and
		(.avq10s | type) == "number" and .state == "ok" and .settings.max_age == 3600'
	blockio "$DEV" flush
	says 'would lose nothing*nothing to drain' status cache
	refused "no volume or cache named 'other'" status other
}

@test "top shows each interval's own traffic" {
	local rows=$BATS_TEST_TMPDIR/rows

	background ramcachectl top --interval 200ms >"$rows"
	wait_for 30 grep -Eq '^ +0 +- .* 1\.0 +1\.0 .* cache$' "$rows"
	blockio "$DEV" repeat 50 4K read 0 4K sleep 10 end
	wait_for 30 grep -Eq '^ *[1-9][0-9]* 100\.0% ' "$rows"
	grep -q 'depth avq10s' "$rows"
	ramcachectl remove cache
	refute wait "$JOB"
}

@test "status and metrics say when a listed cache is down" {
	local file=$BATS_TEST_TMPDIR/metrics

	make_null_blk 16M
	make_volume vg-lv "$DISK"
	write_etc ramcachetab 'home /dev/mapper/vg-lv 8M attach' 'far ID=absent 8M' \
		'idle ID=idle 8M noauto'
	ramcachectl start home
	ramcachectl metrics home --output "$file"
	grep -Fx 'ramcache_state{name="vg-lv",state="ok"} 1' "$file"

	ramcachectl detach vg/lv
	refute ramcachectl metrics home vg/lv --output "$file"
	(($(grep -Fxc 'ramcache_state{name="vg-lv",state="ok"} 0' "$file") == 1))
	grep -Fx 'ramcache_state{name="vg-lv",state="down"} 1' "$file"
	refused 'vg-lv: down, its volume runs uncached' status home
	says 'far: down, its device is not there*cache: ok' status
	ramcachectl status --json |
		jq -e '[.caches[].name] == ["cache"] and [.down[].name] == ["vg-lv", "far"]'

	ramcachectl remove cache
	refused 'no volume or cache' metrics cache --output "$file"
	grep -Fx 'ramcache_state{name="cache",state="down"} 1' "$file"
}
