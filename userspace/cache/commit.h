/* SPDX-License-Identifier: GPL-2.0 */
/* On an ordered cache an fsync promises nothing, and such a cache may hold /etc. */
#ifndef RAMCACHECTL_COMMIT_H
#define RAMCACHECTL_COMMIT_H

/*
 * Makes durable what has been synced on the filesystem of @path. Call it after changing
 * a file that the next boot needs. Returns 0, or CLI_EXIT_FAILURE after printing why.
 */
int commit_path(const char *path);

#endif
