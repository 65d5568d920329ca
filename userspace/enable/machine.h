/* SPDX-License-Identifier: GPL-2.0 */
/* Mounts, systemd and the initramfs. Functions that return int print why they failed. */
#ifndef RAMCACHECTL_MACHINE_H
#define RAMCACHECTL_MACHINE_H

#include <stdbool.h>
#include <sys/types.h>

/* A mount, to be made again from another device. */
struct remount {
	char *folder; /* NULL if there was none */
	char *type, *options;
};

/* Fails if @dev is mounted more than once. Call remount_free() either way. */
int remount_find(struct remount *remount, dev_t dev);
/* For a run that was cut short after the unmount: @typed may be a folder in fstab. */
void remount_default(struct remount *remount, const char *typed);
int remount_unmount(const struct remount *remount);
int remount_mount(const struct remount *remount, const char *device);
void remount_free(struct remount *remount);

/* These do nothing without systemd. A failure is only a warning. */
void systemd_reload(void);
/* Tells systemd what we have done already: @verb is "start" or "stop". */
void systemd_follow(const char *verb, const char *name);

int initramfs_check(void);
int initramfs_update(void);

#endif
