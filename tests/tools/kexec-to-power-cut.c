// SPDX-License-Identifier: GPL-2.0
/*
 * In a guest: kexec into a "kernel" that stops QEMU as scripts/guest/bin/power-cut
 * does. The disks then hold just what the old kernel made durable on its way out.
 */
#include <err.h>
#include <linux/kexec.h>
#include <sys/reboot.h>
#include <sys/syscall.h>
#include <unistd.h>

#define LOAD_ADDRESS 0x100000UL

static const unsigned char code[] = {
	0x66, 0xba, 0x01, 0x05, /* mov $0x501, %dx */
	0xb0, 0x31, /* mov $0x31, %al */
	0xee, /* out %al, (%dx) */
	0xf4, /* hlt */
};

int main(void)
{
	const struct kexec_segment segment = { code, sizeof(code), (void *)LOAD_ADDRESS, 4096 };

	if (access("/.boot", F_OK))
		errx(2, "this would stop the machine: run it only under scripts/vm");
	if (syscall(SYS_kexec_load, LOAD_ADDRESS, 1, &segment, KEXEC_ARCH_DEFAULT))
		err(1, "kexec_load");
	reboot(RB_KEXEC);
	err(1, "kexec");
}
