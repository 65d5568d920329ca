#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# From a fresh clone to machines with systemd, udev and LVM that have been through
# reboots, power cuts and the loss of the module. The tests follow on from each
# other, and need root. What they test is the last commit, not the working tree.

load machine

setup_file() {
	export PROJECT=$BATS_TEST_DIRNAME/../.. WORK=$BATS_FILE_TMPDIR
	export ROOT=$WORK/root SHARE=$WORK/share LOGS=$BATS_TEST_DIRNAME/../../build/logs
	unset MAKEFLAGS
	mkdir -p "$ROOT" "$SHARE" "$LOGS"
}

setup() {
	[[ ! -e $WORK/failed ]] || skip 'an earlier step failed'
}

teardown() {
	[[ -n $BATS_TEST_COMPLETED ]] || touch "$WORK/failed"
}

@test "a fresh clone builds packages in which lintian finds no error" {
	git clone -q "file://$(realpath "$PROJECT")" "$WORK/clone"
	DEB_BUILD_OPTIONS=parallel=2 make -C "$WORK/clone" deb
	cp "$WORK"/clone/build/deb/dm-ramcache-{dkms,tools}_*.deb "$SHARE"
	lintian --fail-on error "$WORK"/clone/build/deb/*.changes >&3
}

@test "the packages install, and DKMS builds the module" {
	tar -xf "$("$PROJECT/scripts/systemd-image")" -C "$ROOT"
	cp "$SHARE"/*.deb "$ROOT/tmp"
	in_root 'dpkg -i /tmp/*.deb; dkms status | grep "dm-ramcache.*installed"
		lsinitramfs /initrd.img | grep 63-ramcache.rules'
	prepare_root
}

@test "configured caches start, udev hides the origin, and shutdown drains and closes the log" {
	make_machine {logged,plain,lvm,log}:256M
	boot by-hand.configure
	grep -a 'Stopped.*RAM cache logged' "$LOGS/install-by-hand.configure.console"
	"$PROJECT/build/ramcachectl" inspect "$WORK/disks/logged.img" | grep -w clean
}

@test "after a reboot they come up before their mounts, and so does a root without a log" {
	boot by-hand.after_reboot
}

@test "after a power cut the log is replayed; lvextend and an upgrade do no harm" {
	boot by-hand.after_cut
}

@test "when the kernel refuses the module, the tool replays the log and all comes up uncached" {
	boot by-hand.without_module module.sig_enforce=1
}

@test "enable takes a busy logical volume, a full disk and a root partition, and refuses the rest" {
	make_machine lvm:256M full:320M {spare,nvme}:64M system:2200M
	boot enable.enable
}

@test "after a power cut every synced file is there, and the cache outlasts LVM's commands" {
	boot enable.after_cut
}

@test "without the module they come up uncached, root included, and can be disabled" {
	boot enable.without_module module.sig_enforce=1
}

@test "the next boot finds the system as it was" {
	boot enable.as_before
}

@test "a root filesystem on LVM is enabled under load, with no reboot" {
	# With a second group, Debian's initramfs has been seen to leave this one inactive.
	find "$WORK/disks" -type f ! -name system.img -delete
	make_root "$WORK/disks/system.img"
	boot lvm-root.enable root=/dev/mapper/system-root
}

@test "after a power cut the initramfs replays its log from a late disk, and disable undoes all" {
	boot lvm-root.after_cut 'root=/dev/mapper/system-root modprobe.blacklist=virtio_blk'
	grep -a 'LVM has not found' "$LOGS/install-lvm-root.after_cut.console"
}

@test "a trial of it gives a verdict, and one that the power cuts short is undone" {
	boot lvm-root.trial root=/dev/mapper/system-root
	boot lvm-root.after_trial 'root=/dev/mapper/system-root module.sig_enforce=1'
}

@test "an unsafe root keeps its files over a reboot, and is given back" {
	make_machine
	boot unsafe.enable
	boot unsafe.write
	boot unsafe.disable
	boot unsafe.as_before
}

@test "a root partition hibernates before its cache has started, and with it" {
	local resume=resume=/dev/disk/by-id/virtio-swap

	make_machine spare:64M swap:512M
	boot hibernate.enable $resume
	boot hibernate.resumed $resume
	boot hibernate.cached $resume
	boot hibernate.resumed $resume
	boot hibernate.after_cut $resume
}

@test "enable and disable of a root partition survive a kill at each step" {
	make_machine spare:16M
	boot kill.before_reboot
	boot kill.cached
	boot enable.as_before
}

@test "after a power cut in a trial, the boot replays its log and undoes the rest" {
	make_machine lvm:256M
	boot trial.begin
	boot trial.after_cut
}

@test "purging the packages leaves nothing" {
	in_root 'dpkg --purge dm-ramcache-dkms dm-ramcache-tools; rm /tmp/*.deb'
	[[ -z $(find "$ROOT" -iname '*ramcache*') ]]
}

@test "make install from the clone gives a working module and tool" {
	local kernel

	kernel=$("$PROJECT/scripts/fetch" 6.1)
	make -C "$WORK/clone" -j2 install "DESTDIR=$WORK/staged" KDIR="$(echo "$kernel"/lib/modules/*/build)"
	# shellcheck disable=SC2016 # for the guest's shell
	"$PROJECT/scripts/vm" --module "$(echo "$WORK"/staged/lib/modules/*/updates/dm-ramcache.ko)" \
		--share "$WORK/staged" --disk 64M -- sh -ec 'PATH=$0/usr/local/sbin:/usr/sbin:/usr/bin
		ramcachectl create build /dev/vda --cache 16M
		mkfs.ext4 -q /dev/mapper/build
		ramcachectl remove build
		e2fsck -fn /dev/vda' "$WORK/staged"
}
