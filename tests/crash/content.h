/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a sector holds, as one number, so that disks are small and quick to copy.
 * A user writes sectors that spell out their number. Anything else, such as a stamp,
 * is given a number when it is first seen. Equal numbers mean equal bytes.
 */
#ifndef CRASH_CONTENT_H
#define CRASH_CONTENT_H

#include <stdio.h>

#include "common.h"

#define USER_SECTORS 32768U
#define CONTENT_ZEROES 0U
/* What a discard leaves under dm-crypt, for example. */
#define CONTENT_NOISE 0x7fffffffU

/* Writes count from 1, through all the lives of a volume. */
u32 content_of_write(u32 write, u32 sector);
/* 0 if no user's write made @content. */
u32 content_write(u32 content);

void content_fill(void *buffer, u32 content);
u32 content_identify(const void *buffer);

struct content_name {
	char text[40];
};

struct content_name content_name(u32 content);

/* Forget, save or load the contents that were given numbers. */
void content_forget(void);
void content_transfer(FILE *file, bool save);

/* Exits unless all goes through. */
void transfer(FILE *file, void *data, size_t size, bool save);

#endif
