/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RAMCACHECTL_BOOT_TEXT_H
#define RAMCACHECTL_BOOT_TEXT_H

/*
 * Reads a small text file as any editor may have saved it, and returns UTF-8
 * with no byte-order mark, lines that end in \n, and a plain space for each
 * no-break one. Returns NULL after printing why it cannot.
 */
char *read_text_file(const char *path);

#endif
