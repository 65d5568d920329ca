#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# ramcachectl metrics in a guest, checked by promtool on the host.

@test "metrics pass promtool and carry the cache's figures, whatever its name" {
	local out=$BATS_TEST_TMPDIR

	cd "$BATS_TEST_DIRNAME/../.."
	# shellcheck disable=SC2016 # for the guest's shell
	scripts/vm --kernel "${TEST_KERNEL:-6.1}" --disk 64M --disk 64M --share "$out" -- bash -ec '
		ramcachectl metrics >"$0/none"
		ramcachectl create build /dev/vda --cache 16M --set max_age=90 --set write_behind=off
		dmsetup create "a\"b é" --table "0 2048 ramcache /dev/vdb 8M"
		blockio /dev/mapper/build repeat 3 0 write 0 1M 1 end
		echo "far ID=absent 8M" >/etc/ramcachetab
		ramcachectl metrics --output "$0/two"' "$out"

	scripts/promtool check metrics <"$out/none"
	scripts/promtool check metrics <"$out/two"
	grep -Fx 'ramcache_caches 0' "$out/none"
	grep -Fx 'ramcache_caches 2' "$out/two"
	grep -Fx 'ramcache_cancelled_bytes_total{name="build"} 2097152' "$out/two"
	grep -Fx 'ramcache_max_age_seconds{name="build"} 90.000' "$out/two"
	grep -Fx 'ramcache_state{name="build",state="ok"} 1' "$out/two"
	grep -Fx 'ramcache_state{name="far",state="down"} 1' "$out/two"
	grep '^ramcache_cache_bytes{name="a.*} 8388608$' "$out/two"
	# No family is empty, as it would be if the module lacked its key.
	diff <(awk '$2 == "TYPE" { print $3 }' "$out/two") <(grep -o '^ramcache_[a-z_]*' "$out/two" | uniq)
}
