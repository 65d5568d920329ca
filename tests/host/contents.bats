#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# Whose stamp is it? Real filesystems, labels and arrays, on image files.

bats_require_minimum_version 1.5.0

PATH=$BATS_TEST_DIRNAME/../../build:$BATS_TEST_DIRNAME/../../build/tests:$PATH:/usr/sbin

setup() {
	cd "$BATS_TEST_TMPDIR" || return
}

# role IMAGE: what udev is told.
role() {
	ramcachectl udev-probe "$1" | sed -n 's/^RAMCACHE_ROLE=//p'
}

# plant IMAGE BLOCK: a whole stamp in that block, as a file could hold it, and a locator at the end.
plant() {
	local last=$(($(stat -c %s "$1") / 4096 - 1))

	rm -f donor.img donor.log
	truncate -r "$1" donor.img
	truncate -s 1M donor.log
	ramcachectl format donor.img --size $(($2 * 4096)) --log donor.log >/dev/null
	dd if=donor.img of="$1" bs=4K skip="$2" seek="$2" count=1 conv=notrunc status=none
	dd if=donor.img of="$1" bs=4K skip=$last seek=$last count=1 conv=notrunc status=none
}

# ends_at MIB COMMAND...: what COMMAND makes of an image reaches to its last MiB, and no further.
ends_at() {
	echo "${*:2}"
	rm -f disk.img
	truncate -s "$1M" disk.img
	"${@:2}" disk.img >/dev/null
	plant disk.img $(($1 * 256 - 260))
	[[ -z $(role disk.img) ]]
	run -1 ramcachectl inspect disk.img --search

	# Grown twice, so that only the contents tell where the stamp is.
	truncate -s +4M disk.img
	plant disk.img $(($1 * 256))
	truncate -s +64M disk.img
	ramcachectl inspect --json disk.img | jq -e ".stamp.size_bytes == $1 * 1048576"
}

partition() {
	printf '%s\n' "label: $1" 'size=1M' 'size=29M' | sfdisk -q "$2"
}

# put32 IMAGE OFFSET VALUE...: little-endian.
put32() {
	local value bytes=''

	for value in "${@:3}"; do
		bytes+=$(printf '\\x%02x' $((value & 255)) $((value >> 8 & 255)) \
			$((value >> 16 & 255)) $((value >> 24 & 255)))
	done
	printf '%b' "$bytes" | dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}

# md_superblock SECTOR DATA_OFFSET DATA_SECTORS IMAGE: version 1, of a mirror.
md_superblock() {
	local at=$(($1 * 512)) magic=0xa92b4efc sum

	sum=$((magic + 1 + 1 + $2 + $3 + $1))
	put32 "$4" $at $magic 1
	put32 "$4" $((at + 72)) 1
	put32 "$4" $((at + 128)) "$2" 0 "$3" 0 "$1"
	put32 "$4" $((at + 216)) $sum
	[[ $(blkid -p -o value -s TYPE "$4") == linux_raid_member ]]
}

@test "a stamp counts behind a filesystem, and not inside it" {
	ends_at 32 mkfs.ext4 -q
	ends_at 320 mkfs.xfs -q
	ends_at 128 mkfs.btrfs -q
	ends_at 32 mkfs.vfat
	ends_at 64 mkfs.vfat -F 32
	ends_at 32 mkfs.exfat
	ends_at 64 mkfs.f2fs -q
}

@test "a stamp counts behind swap, partitions and an array's data, and not inside them" {
	ends_at 32 mkswap -q
	ends_at 32 partition dos
	ends_at 32 partition gpt
	ends_at 32 md_superblock 8 2048 $((31 * 2048))
}

@test "the members of a mirror with its metadata at the end are not hidden" {
	truncate -s 16M origin.img log.img
	mkfs.ext4 -q origin.img 8M
	ramcachectl format origin.img --log log.img
	for name in origin log; do
		truncate -s +128K $name.img
		[[ $(role $name.img) == "$name" ]]
		md_superblock $((32768 + 256 - 16)) 0 32768 $name.img
		[[ -z $(role $name.img) ]]
	done
}

@test "an origin is hidden though it holds a member, or its log a copy of one" {
	truncate -s 16M origin.img
	ramcachectl format origin.img --size 8M --log internal
	md_superblock $((32768 - 16)) 0 32000 origin.img
	[[ $(role origin.img) == origin ]]

	truncate -s +1M origin.img
	md_superblock 8 2048 14336 origin.img
	[[ $(role origin.img) == origin ]]
}

@test "an origin whose stamp is damaged stays hidden" {
	truncate -s 16M origin.img
	ramcachectl format origin.img --size 8M --log internal
	put32 origin.img $((8 * 1048576 + 1000)) 1
	[[ $(role origin.img) == origin ]]
}
