#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# The picture in docs/architecture.md. A call needs a declaration, so includes show the calls.

# The folders that each may include, besides itself.
declare -gA BELOW=(
	[policy]=''
	[format]=''
	[base]='policy'
	[origin]='base policy'
	[store]='base policy format'
	[read]='store origin base policy'
	[writeback]='store origin base policy'
	[log]='writeback store origin base policy format'
	[sync]='log writeback read store origin base policy'
	[write]='sync log writeback read store base policy'
	[cache]='write sync log writeback read store origin base policy'
	[dm]='cache write sync log writeback read store origin base policy'
)

setup() {
	cd "$BATS_TEST_DIRNAME/../../kernel" || return
}

@test "each folder of the module includes only those below it" {
	local file included folder checked=0

	while IFS=':"' read -r file _ included _; do
		folder=${file%%/*}
		[[ " $folder ${BELOW[$folder]?} " == *" ${included%/*} "* ]] || {
			echo "$file includes $included"
			return 1
		}
		((++checked))
	done < <(grep '^#include ".*/' -- */*.[ch])
	((checked > 50))
}

@test "no part below cache/ knows the structure of the whole" {
	[[ $(grep -lw 'struct rc_cache' -- */*.[ch] | cut -d/ -f1 | sort -u | xargs) == 'cache dm' ]]
}
