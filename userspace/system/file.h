/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RAMCACHECTL_FILE_H
#define RAMCACHECTL_FILE_H

/*
 * Gives the file @path, or what it links to, new contents and the same mode. A power cut
 * leaves the old ones or the new. Returns 0, or CLI_EXIT_FAILURE after printing why.
 */
int file_replace(const char *path, const char *text);

#endif
