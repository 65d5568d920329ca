/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RAMCACHECTL_FILE_H
#define RAMCACHECTL_FILE_H

#include <stdbool.h>

/*
 * Gives the file @path, or what it links to, new contents and the same mode. A power cut
 * leaves the old ones or the new. On failure the first sets errno, and the second prints
 * why and returns CLI_EXIT_FAILURE.
 */
bool file_put(const char *path, const char *text);
int file_replace(const char *path, const char *text);

bool file_sync_folder(const char *path);

#endif
