#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# Every guest test relies on scripts/vm to notice a failure.

bats_require_minimum_version 1.5.0

vm() {
	"$BATS_TEST_DIRNAME/../../scripts/vm" --kernel "${TEST_KERNEL:-6.1}" --no-load --timeout 120 \
		--console "$BATS_TEST_TMPDIR/console" "$@"
}

# shellcheck disable=SC2016 # the guest expands these
@test "the command gets its arguments and returns its streams and status" {
	run -7 --separate-stderr vm -- sh -c 'echo "$0"; echo err >&2; echo log >/dev/kmsg; exit 7' \
		"it's \$(one) word"
	[[ $output == "it's \$(one) word" && $stderr == err ]]
}

@test "a kernel report fails a command that succeeded" {
	run -125 vm -- sh -c 'echo "WARNING: CPU: 0 PID: 1 at a test" >/dev/kmsg'
	[[ $output == *"at a test"*"reported a fault"* ]]
}

@test "a guest that stops before its command ends has failed" {
	run -125 vm -- power-cut
	[[ $output == *"stopped before the command ended"* ]]
}

# shellcheck disable=SC2016 # the guest expands these
@test "a modelled disk completes a write while a later one is still under way" {
	run -0 vm --disk cloud:16M,access_ms=2000 -- bash -c '
		write() { dd if=/dev/zero of=/dev/vda bs=4K count=1 seek="$1" oflag=direct status=none; }
		write 0 &
		first=$!
		sleep 1
		write 100 &
		wait "$first"
		read -r _ writing </sys/block/vda/inflight
		echo "$writing"'
	[[ $output == 1 ]]
}
