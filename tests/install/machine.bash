# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The systemd guest, seen from the host. ROOT holds its files, from which each
# machine gets a root filesystem of its own. /boot is a folder of the host's, so
# that the next boot uses the initramfs that the guest has made.

# in_root SCRIPT: run it in the guest's files, on this machine's processor. Its mounts are
# private, and it sees none of this machine's devices.
in_root() {
	# shellcheck disable=SC2016 # for the inner shell
	unshare --mount --pid --fork sh -ec 'mount -t proc proc "$0/proc"
		exec env -i PATH=/usr/sbin:/usr/bin chroot "$0" sh -ec "$1"' "$ROOT" "$1"
}

# Debian's hooks start a thousand processes, and always add the same files. So they run once,
# here. In the guest, update-initramfs copies those files, runs our hook, and does not compress.
hasten_initramfs() {
	# shellcheck disable=SC2016 # for the inner shell and the hook
	in_root 'cd /usr/share/initramfs-tools
		mv hooks/ramcache /tmp
		mkinitramfs -o /tmp/initrd "$(ls /lib/modules)"
		unmkinitramfs /tmp/initrd base
		rm -r /tmp/initrd base/scripts base/conf base/init hooks/* modules.d/guest
		mv /tmp/ramcache hooks
		printf "%s\n" "#!/bin/sh" \
			"[ \$# = 1 ] || cp -an $PWD/base/. \$DESTDIR" >hooks/udev
		printf "%s\n" "#!/bin/sh" "exec cat \"\$2\"" >/usr/bin/pigz
		chmod +x hooks/udev /usr/bin/pigz
		echo COMPRESS=gzip >>/etc/initramfs-tools/conf.d/guest
		update-initramfs -u'
}

# Every process costs an emulated guest dearly, so it does without what no test needs.
prepare_root() {
	local name

	for name in {getty,timers}.target {dev-{hugepages,mqueue},sys-kernel-{debug,tracing,config}}.mount \
		sys-fs-fuse-connections.mount proc-sys-fs-binfmt_misc.automount e2scrub_reap.service \
		{modprobe@,kmod-static-nodes}.service \
		systemd-{binfmt,sysctl,sysusers,random-seed,journal-flush,user-sessions}.service \
		systemd-{tmpfiles-setup{,-dev},update-utmp{,-runlevel},modules-load}.service; do
		ln -sf /dev/null "$ROOT/etc/systemd/system/$name"
	done
	mkdir -p "$ROOT/etc/systemd/system-generators"
	for name in cryptsetup debug getty gpt-auto hibernate-resume integritysetup rc-local run \
		system-update sysv veritysetup; do
		ln -sf /dev/null "$ROOT/etc/systemd/system-generators/systemd-$name-generator"
	done
	mkdir -p "$ROOT/share"
	cp "$PROJECT/tests/install/guest-step.service" "$ROOT/etc/systemd/system"
	ln -sf ../guest-step.service "$ROOT/etc/systemd/system/multi-user.target.wants"
	echo 'boot /boot 9p trans=virtio,version=9p2000.L,msize=512000 0 0' >"$ROOT/etc/fstab"
	# For a disk that comes as a degraded array does: only once the initramfs has waited for it.
	install -D -m 755 /dev/stdin "$ROOT/etc/initramfs-tools/scripts/local-block/late" <<-'END'
		#!/bin/sh
		[ "$1" = prereqs ] || MODPROBE_OPTIONS= modprobe virtio_blk
	END
	hasten_initramfs
}

# make_root IMAGE: the guest's files, from 1 MiB on, where a partition or a volume begins.
make_root() {
	mkfs.ext4 -qF -E offset=1048576,nodiscard -d "$ROOT" "$1" 2G
	rm -rf "${WORK:?}/boot"
	cp -r "$ROOT/boot" "$WORK/boot"
	rm -f "$SHARE/sums"
}

# make_machine DISK:SIZE...: one with these disks, and its root on a partition.
make_machine() {
	local disk

	rm -rf "$WORK/root.img" "$WORK/disks"
	mkdir "$WORK/disks"
	truncate -s 2100M "$WORK/root.img"
	echo 'start=1MiB, size=2GiB' | sfdisk -q "$WORK/root.img"
	make_root "$WORK/root.img"
	for disk; do
		truncate -s "${disk#*:}" "$WORK/disks/${disk%:*}.img"
	done
}

# boot STEP [KERNEL-ARGUMENT]: run one function of the guest's steps. VM_ACCEL=kvm is faster.
boot() {
	local image disk model drives=() console=$LOGS/install-$1.console
	local accelerator=${VM_ACCEL:-tcg,thread=${VM_THREADS:-multi}} clock

	# On a busy host, the guest cannot measure its own clock.
	clock=$(awk '$1 == "bogomips" { printf "tsc=reliable tsc_early_khz=%d", $3 * 500; exit }' \
		/proc/cpuinfo)

	for image in "$WORK"/root.img "$WORK"/disks/*.img; do
		disk=$(basename "$image" .img)
		[[ $disk == nvme ]] && model=nvme || model=virtio-blk-pci
		[[ ! -e $image ]] || drives+=(-drive "if=none,id=$disk,format=raw,file=$image"
			-device "$model,drive=$disk,serial=$disk")
	done
	cp "$PROJECT"/tests/install/{guest-step,*.steps} "$SHARE"
	rm -f "$SHARE"/{outcome,step.log}
	timeout 1800 qemu-system-x86_64 -accel "$accelerator" -cpu Nehalem,+rdrand -smp "${VM_CPUS:-1}" -m 1G \
		-nodefaults -display none -no-reboot -serial "file:$console" "${drives[@]}" \
		-virtfs "local,mount_tag=share,path=$SHARE,security_model=none" \
		-virtfs "local,mount_tag=boot,path=$WORK/boot,security_model=none" \
		-kernel "$WORK"/boot/vmlinuz-* -initrd "$WORK"/boot/initrd.img-*64 \
		-append "root=/dev/vda1 rw console=ttyS0 panic=-1 mitigations=off $clock no_timer_check
			cryptomgr.notests init_on_alloc=0 norandmaps rcupdate.rcu_expedited=1 loglevel=5
			systemd.default_timeout_start_sec=600 step=$1 ${2-}"
	tee "$LOGS/install-$1.log" <"$SHARE/step.log"
	[[ $(<"$SHARE/outcome") == passed ]]
	if grep -Ef "$PROJECT/scripts/guest/kernel-reports" -e 'ordering cycle' "$console"; then
		return 1
	fi
}
