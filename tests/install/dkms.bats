#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# A machine that has the module under DKMS is given Linux 6.12. The tests follow on from each
# other, and need root.

bats_require_minimum_version 1.5.0

setup_file() {
	local packages

	export PROJECT=$BATS_TEST_DIRNAME/../.. ROOT=$BATS_FILE_TMPDIR/root RELEASE
	unset MAKEFLAGS
	mkdir "$ROOT"
	tar -xf "$("$PROJECT/scripts/systemd-image")" -C "$ROOT"
	# Nothing boots from it.
	rm "$ROOT/etc/kernel/postinst.d/initramfs-tools"
	make -s -C "$PROJECT" install-dkms "DESTDIR=$ROOT"
	in_root "dkms add dm-ramcache/$(<"$PROJECT/VERSION")"

	read -ra packages < <("$PROJECT/scripts/kernel-packages" 6.12)
	RELEASE=${packages[-1]#linux-headers-}
	cp -L /etc/resolv.conf /etc/hosts "$ROOT/etc"
	in_root "apt-get -qq update; apt-get -qq -y -d --no-install-recommends install ${packages[*]}
		dpkg --unpack /var/cache/apt/archives/*.deb"
}

# in_root SCRIPT: run it in the machine's files, with private mounts.
in_root() {
	# shellcheck disable=SC2016 # for the inner shell
	unshare --mount --pid --fork sh -ec 'mount -t proc proc "$0/proc"
		exec env -i PATH=/usr/sbin:/usr/bin chroot "$0" sh -ec "$1"' "$ROOT" "$1"
}

# rename_in_headers FROM TO
rename_in_headers() {
	sed -i "s/\b$1\b/$2/" "$ROOT/usr/src/linux-headers-${RELEASE%-*}-common/include/linux/device-mapper.h"
}

@test "a kernel that the module does not build for is skipped, and installs all the same" {
	rename_in_headers dm_per_bio_data dm_renamed
	run -0 in_root 'dpkg --configure --pending'
	[[ $output == *"dm-ramcache does not build for Linux $RELEASE, which is skipped"* ]]
	[[ $output =~ The\ cause\ is\ in\ ([^ ]*make.log) ]]
	grep 'error.*dm_per_bio_data' "$ROOT${BASH_REMATCH[1]}"
	run -77 in_root "dkms install dm-ramcache/$(<"$PROJECT/VERSION") -k $RELEASE"
}

@test "DKMS builds the module for 6.12, and it works" {
	rename_in_headers dm_renamed dm_per_bio_data
	in_root "/etc/kernel/postinst.d/dkms $RELEASE
		dkms status -k $RELEASE | grep 'dm-ramcache.*installed'"

	mkdir -p "$ROOT/kernel/lib/modules"
	mv "$ROOT/boot/vmlinuz-$RELEASE" "$ROOT/kernel/vmlinuz"
	mv "$ROOT/lib/modules/$RELEASE" "$ROOT/kernel/lib/modules"
	"$PROJECT/scripts/vm" --kernel "$ROOT/kernel" --disk 64M -- sh -ec '
		modprobe dm-ramcache
		dmsetup create cache --table "0 131072 ramcache /dev/vda 16M"
		mkfs.ext4 -q /dev/mapper/cache
		dmsetup remove cache
		e2fsck -fn /dev/vda'
}
