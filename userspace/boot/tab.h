/* SPDX-License-Identifier: GPL-2.0 */
/* /etc/ramcachetab: "NAME ORIGIN CACHE_SIZE [OPTION,...]" on each line. */
#ifndef RAMCACHECTL_TAB_H
#define RAMCACHECTL_TAB_H

#include <sys/types.h>

#include "cache/settings.h"

#define TAB_PATH "/etc/ramcachetab"
/* As long as systemd waits for a device. */
#define TAB_DEFAULT_TIMEOUT 90

/* The strings lie in tab.text. */
struct tab_entry {
	const char *name;
	const char *origin;
	const char *size; /* as it is written */
	const char *log_volume; /* or NULL */
	const char *fstab; /* how fstab names the volume without us, or NULL */
	struct settings settings;
	double timeout; /* for the devices to appear */
	bool noauto, netdev, attach, initramfs;
	bool off; /* it is being disabled, which takes a reboot */
	bool trial; /* it serves a trial: a boot replays its log, and then disables it */
	int line;
};

struct tab {
	char *text;
	struct tab_entry *entries;
	size_t count;
};

/*
 * Reads every line, or with @only just the one of that name. Prints each fault
 * with its line number and then fails, but keeps the good entries: one slip
 * must not cost the machine its other volumes. Always needs tab_free().
 */
int tab_read(struct tab *tab, const char *path, const char *only);
void tab_free(struct tab *tab);
/* Do its durability and its log go together? Prints why not. */
int tab_check_entry(const struct tab_entry *entry);

/* These change TAB_PATH, and print why they failed. Only the entry's own line is touched. */
int tab_put(const struct tab_entry *entry);
int tab_delete(const char *name);

/* NULL if @spec is a path or TAG=VALUE, or else what is wrong with it. */
const char *device_spec_problem(const char *spec);
/* The path by which that device is present, or NULL. UUID= tries @stamp_link first. */
char *device_spec_find(const char *spec, const char *stamp_link);
bool device_spec_lookup(const char *spec, const char *stamp_link, dev_t *dev);
/* The same as device_spec_find(), but waits up to @timeout seconds, and says so if that was in vain. */
char *device_spec_await(const char *spec, const char *stamp_link, double timeout);
/* A spec that will mean @dev at the next boot too, if there is one. @uuid may be NULL. */
char *device_spec_choose(dev_t dev, const char *uuid);

#endif
