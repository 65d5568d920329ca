/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RAMCACHECTL_MODULE_H
#define RAMCACHECTL_MODULE_H

#define TARGET_NAME "ramcache"

/* Loads dm-ramcache if need be. Returns 0, or CLI_EXIT_FAILURE after printing why not. */
int module_load(void);

#endif
