#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# A taste of the soak. "make torture" runs it at length, on a debug kernel.

load helpers
load modes
load soak

brief_soak() {
	soak_mode "${SEEDS[$MODE]}" 3
}

@test "data stays right while settings change and the disk fails" {
	local -A SEEDS=([strict]=1 [logged]=2 [ordered]=3 [unsafe]=4)

	each_mode brief_soak
}
