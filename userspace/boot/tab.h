/* SPDX-License-Identifier: GPL-2.0 */
/* /etc/ramcachetab: "NAME ORIGIN CACHE_SIZE [OPTION,...]" on each line. */
#ifndef RAMCACHECTL_TAB_H
#define RAMCACHECTL_TAB_H

#include "cache/settings.h"

#define TAB_PATH "/etc/ramcachetab"

/* The strings lie in tab.text. */
struct tab_entry {
	const char *name;
	const char *origin;
	struct settings settings;
	double timeout; /* for the devices to appear */
	bool noauto, netdev, attach;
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

/* NULL if @spec is a path or TAG=VALUE, or else what is wrong with it. */
const char *device_spec_problem(const char *spec);
/* The path by which that device is present, or NULL. UUID= tries @stamp_link first. */
char *device_spec_find(const char *spec, const char *stamp_link);

#endif
