/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A block device or an image file. Devices are read and written past the page
 * cache, as the module does, so buffers come from volume_buffer().
 */
#ifndef RAMCACHECTL_VOLUME_H
#define RAMCACHECTL_VOLUME_H

#include <sys/stat.h>

#include "portable.h"

enum volume_access {
	VOLUME_PEEK, /* read, even while it is in use */
	VOLUME_SHARE, /* read and write, even while a dm table holds it */
	VOLUME_READ, /* read, and keep other users out */
	VOLUME_WRITE, /* read and write, and keep other users out */
};

struct volume {
	const char *path; /* NULL unless open */
	int fd;
	struct stat stat;
	u64 bytes;
	unsigned int sector_size;
};

/* Every function that returns an int gives 0, or -1 with errno set, and prints nothing. */
int volume_open(struct volume *volume, const char *path, enum volume_access access);
/* Prints why volume_open() just failed, and returns CLI_EXIT_FAILURE. */
int volume_open_error(const char *path);
/* Does nothing to a zeroed struct. */
void volume_close(struct volume *volume);

bool volume_is(const struct volume *volume, const char *path);
/* Is it mounted, mapped, or held by a virtual machine? For VOLUME_PEEK. */
bool volume_in_use(const struct volume *volume);

static inline u64 volume_blocks(const struct volume *volume)
{
	return volume->bytes / RC_BLOCK_SIZE;
}

/* Zeroed, and to be freed with free(). */
void *volume_buffer(size_t size);

int volume_read(const struct volume *volume, u64 offset, size_t size, void *buffer);
int volume_write(const struct volume *volume, u64 offset, size_t size, const void *buffer);
int volume_read_block(const struct volume *volume, u64 block, void *buffer);
int volume_write_block(const struct volume *volume, u64 block, const void *buffer);
int volume_zero(const struct volume *volume, u64 offset, u64 size);
int volume_zero_block(const struct volume *volume, u64 block);
int volume_discard(const struct volume *volume, u64 offset, u64 size);
int volume_flush(const struct volume *volume);

#endif
