#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0

@test "a large cache works in short steps, and its requests share no lock" {
	cd "$BATS_TEST_DIRNAME/../.."
	make -s build/scale/scale >/dev/null
	build/scale/scale
}
