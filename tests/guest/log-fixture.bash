# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
#
# The unclean images of tests/fixtures/log-v1, and ways to spoil them, for the tests of
# the module and of ramcachectl alike. They act on origin.img and log.img in the current folder.

FIXTURE=${BASH_SOURCE[0]%/*}/../fixtures/log-v1
STAMP_BLOCK=2048

# Each is a function below, and what a refusal must say of it.
FAULTS=(
	'stamp_damaged:stamp is damaged'
	'stamp_newer:stamp has a newer format version'
	'stamp_torn:origin is torn'
	'superblock_changed:superblock was changed'
	'log_empty:log is empty'
	'header_damaged:header is damaged'
	'log_newer:log has a newer format version'
	'log_foreign:log is foreign'
	'log_stale:log is stale'
	'origin_one_behind:origin is an old copy'
	'origin_far_behind:origin is an old copy'
	'descriptor_damaged:damaged before its last commit'
	'data_damaged:damaged before its last commit'
	'log_truncated:log is truncated'
)

# unpack NAME...
unpack() {
	local name

	for name; do
		xz -dc "$FIXTURE/$name.img.xz" >"$name.img"
	done
}

# is_recovered NAME FILE
is_recovered() {
	local sum

	sum=$(head -c 8M "$2" | sha256sum)
	[[ $(<"$FIXTURE/recovered.sha256") == *"${sum%% *} $1"* ]]
}

# scribble FILE BLOCK [OFFSET]
scribble() {
	dd of="$1" bs=1 seek=$(($2 * 4096 + ${3:-1000})) conv=notrunc status=none <<<scribble
}

# The block of log.img that is so many after the tail.
live_block() {
	echo $((1 + ($(od -An -tu8 -j $((STAMP_BLOCK * 4096 + 72)) -N8 origin.img) + $1) % 255))
}

stamp_damaged() { scribble origin.img $STAMP_BLOCK; }
stamp_newer() { reseal origin.img $STAMP_BLOCK 16 2; }
stamp_torn() { reseal origin.img $STAMP_BLOCK 96 3; }
superblock_changed() { scribble origin.img 0 1080; }
log_empty() { dd if=/dev/zero of=log.img bs=1M count=1 conv=notrunc status=none; }
header_damaged() { scribble log.img 0; }
log_newer() { reseal log.img 0 16 2; }
log_foreign() { reseal log.img 0 24 0; }
log_stale() { reseal log.img 0 48 1; }
# A clean copy of the origin, from just before the log's generation or from long before.
origin_one_behind() { reseal origin.img $STAMP_BLOCK 96 0 && reseal origin.img $STAMP_BLOCK 56 8 && reseal log.img 0 48 9; }
origin_far_behind() { reseal origin.img $STAMP_BLOCK 96 0 && reseal log.img 0 48 9; }
descriptor_damaged() { scribble log.img "$(live_block 0)"; }
# The first commit wraps and takes 34 blocks, so this is the data of the second.
data_damaged() { scribble log.img "$(live_block 35)"; }
log_truncated() { truncate -s 1020K log.img; }
