/* SPDX-License-Identifier: GPL-2.0 */
/*
 * For cli_command.resolve: these let a command that wants a path, or the name
 * of a line in ramcachetab, take every spelling in cache/naming.h.
 */
#ifndef RAMCACHECTL_OPERANDS_H
#define RAMCACHECTL_OPERANDS_H

#include "tab.h"

/*
 * Makes paths of the last operand and of --log. A path to a device or an image
 * stays as it is. Any other name of a cache, running or listed, means its origin.
 */
int resolve_origin(struct cli_args *args);
/* Makes the first operand the name of its line in TAB_PATH, or in --file. */
int resolve_entry(struct cli_args *args);

/* The line for @typed, or NULL. Prints nothing. */
const struct tab_entry *tab_lookup(const struct tab *tab, const char *typed);

#endif
