#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# From a fresh clone to a machine with systemd, udev and LVM that has been through
# a reboot, two power cuts and the loss of the module. The tests follow on from each
# other, and need root. What they test is the last commit, not the working tree.

bats_require_minimum_version 1.5.0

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

# in_root SCRIPT: run it in the guest's files, on this machine's processor. Its mounts are
# private, and it sees none of this machine's devices.
in_root() {
	# shellcheck disable=SC2016 # for the inner shell
	unshare --mount --pid --fork sh -ec 'mount -t proc proc "$0/proc"
		exec env -i PATH=/usr/sbin:/usr/bin chroot "$0" sh -ec "$1"' "$ROOT" "$1"
}

# boot STEP [KERNEL-ARGUMENT]: run one function of guest-step. VM_ACCEL=kvm is faster.
boot() {
	local disk drives=() console=$LOGS/install-$1.console

	for disk in root logged plain lvm log; do
		drives+=(-drive "if=none,id=$disk,format=raw,file=$WORK/$disk.img"
			-device "virtio-blk-pci,drive=$disk,serial=$disk")
	done
	rm -f "$SHARE/outcome"
	timeout 1200 qemu-system-x86_64 -accel "${VM_ACCEL:-tcg,thread=${VM_THREADS:-multi}}" -cpu Nehalem,+rdrand -smp 2 -m 1G \
		-nodefaults -display none -no-reboot -serial "file:$console" "${drives[@]}" \
		-virtfs "local,mount_tag=share,path=$SHARE,security_model=none" \
		-kernel "$ROOT/vmlinuz" -initrd "$ROOT/initrd.img" \
		-append "root=/dev/vda rw console=ttyS0 panic=-1 mitigations=off tsc=unstable
			cryptomgr.notests systemd.default_timeout_start_sec=600 systemd.mask=getty.target
			systemd.mask=timers.target systemd.mask=e2scrub_reap.service step=$1 ${2-}"
	tee "$LOGS/install-$1.log" <"$SHARE/step.log"
	[[ $(<"$SHARE/outcome") == passed ]]
	run -1 grep -Ef "$PROJECT/scripts/guest/kernel-reports" -e 'ordering cycle' "$console"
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

	mkdir "$ROOT/share"
	cp "$BATS_TEST_DIRNAME/guest-step" "$SHARE"
	cp "$BATS_TEST_DIRNAME/guest-step.service" "$ROOT/etc/systemd/system"
	ln -s ../guest-step.service "$ROOT/etc/systemd/system/multi-user.target.wants"
	mkfs.ext4 -q -d "$ROOT" "$WORK/root.img" 3G
	truncate -s 256M "$WORK"/{logged,plain,lvm,log}.img
}

@test "configured caches start, udev hides the origin, and shutdown drains and closes the log" {
	boot configure
	grep -a 'Stopped.*RAM cache logged' "$LOGS/install-configure.console"
	"$PROJECT/build/ramcachectl" inspect "$WORK/logged.img" | grep -w clean
}

@test "after a reboot they come up before their mounts, with the data" {
	boot after_reboot
}

@test "after a power cut the log is replayed; lvextend and an upgrade do no harm" {
	boot after_cut
}

@test "when the kernel refuses the module the machine boots, and recover gets the data back" {
	boot without_module module.sig_enforce=1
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
