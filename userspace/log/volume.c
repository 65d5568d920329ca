// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/fs.h>

#include "cli/errors.h"
#include "log/volume.h"

#define ZERO_STEP (1024UL * 1024)

static bool is_device(const struct volume *volume)
{
	return S_ISBLK(volume->stat.st_mode);
}

bool volume_is(const struct volume *volume, const char *path)
{
	struct stat other;

	if (stat(path, &other))
		return false;
	if (is_device(volume))
		return S_ISBLK(other.st_mode) && other.st_rdev == volume->stat.st_rdev;
	return other.st_dev == volume->stat.st_dev && other.st_ino == volume->stat.st_ino;
}

static bool named_in_file(const struct volume *volume, const char *file)
{
	FILE *in = fopen(file, "re");
	char path[PATH_MAX];
	bool named;

	if (!in)
		return false;
	named = fgets(path, sizeof(path), in) && strtok(path, "\n") && volume_is(volume, path);
	fclose(in);
	return named;
}

/* A loop device takes no lock on its file. */
static bool backs_loop_device(const struct volume *volume)
{
	bool found = false;
	glob_t loops;
	size_t i;

	if (glob("/sys/block/loop*/loop/backing_file", 0, NULL, &loops))
		return false;
	for (i = 0; i < loops.gl_pathc && !found; i++)
		found = named_in_file(volume, loops.gl_pathv[i]);
	globfree(&loops);
	return found;
}

/* QEMU holds locks of this kind on its images. */
static bool file_in_use(const struct volume *volume)
{
	struct flock lock = { .l_type = F_WRLCK };

	if (!fcntl(volume->fd, F_OFD_GETLK, &lock) && lock.l_type != F_UNLCK)
		return true;
	return backs_loop_device(volume);
}

bool volume_in_use(const struct volume *volume)
{
	int fd;

	if (!is_device(volume))
		return file_in_use(volume);
	fd = open(volume->path, O_RDONLY | O_EXCL | O_CLOEXEC);
	if (fd < 0)
		return errno == EBUSY;
	close(fd);
	return false;
}

static int fail_with(int error)
{
	errno = error;
	return -1;
}

static int set_up_file(struct volume *volume, enum volume_access access)
{
	struct flock lock = { .l_type = access == VOLUME_WRITE ? F_WRLCK : F_RDLCK };

	volume->bytes = volume->stat.st_size;
	volume->sector_size = RC_SECTOR_SIZE;
	if (access == VOLUME_PEEK)
		return 0;
	/* Where the filesystem has no locks, nobody else holds one. */
	if (fcntl(volume->fd, F_OFD_SETLK, &lock) && (errno == EAGAIN || errno == EACCES))
		return fail_with(EBUSY);
	return file_in_use(volume) ? fail_with(EBUSY) : 0;
}

static int set_up_device(struct volume *volume, enum volume_access access)
{
	int read_only;

	if (ioctl(volume->fd, BLKGETSIZE64, &volume->bytes) ||
	    ioctl(volume->fd, BLKSSZGET, &volume->sector_size) ||
	    ioctl(volume->fd, BLKROGET, &read_only))
		return -1;
	if (volume->sector_size > RC_BLOCK_SIZE)
		return fail_with(EMEDIUMTYPE);
	return access == VOLUME_WRITE && read_only ? fail_with(EROFS) : 0;
}

int volume_open(struct volume *volume, const char *path, enum volume_access access)
{
	bool writes = access == VOLUME_WRITE || access == VOLUME_SHARE;
	bool shared = access == VOLUME_PEEK || access == VOLUME_SHARE;
	int flags = O_CLOEXEC | (writes ? O_RDWR : O_RDONLY);
	int error;

	*volume = (struct volume){};
	if (stat(path, &volume->stat))
		return -1;
	if (is_device(volume))
		flags |= O_DIRECT | (shared ? 0 : O_EXCL);
	else if (!S_ISREG(volume->stat.st_mode))
		return fail_with(ENOTBLK);

	volume->fd = open(path, flags);
	if (volume->fd < 0)
		return -1;
	volume->path = path;
	if (!(is_device(volume) ? set_up_device(volume, access) : set_up_file(volume, access)))
		return 0;
	error = errno;
	volume_close(volume);
	return fail_with(error);
}

int volume_open_error(const char *path)
{
	switch (errno) {
	case EBUSY:
		return cli_error(
			"%s is in use: unmount it, or remove the cache or whatever else holds it",
			path);
	case ENOTBLK:
		return cli_error("%s is neither a block device nor an image file", path);
	case EMEDIUMTYPE:
		return cli_error("%s has sectors larger than 4 KiB", path);
	default:
		return cli_error("cannot open %s: %m", path);
	}
}

void volume_close(struct volume *volume)
{
	if (volume->path)
		close(volume->fd);
	volume->path = NULL;
}

void *volume_buffer(size_t size)
{
	void *buffer;

	if (posix_memalign(&buffer, RC_BLOCK_SIZE, size))
		exit(cli_error("out of memory"));
	return memset(buffer, 0, size);
}

int volume_read(const struct volume *volume, u64 offset, size_t size, void *buffer)
{
	size_t done = 0;

	while (done < size) {
		ssize_t n = pread(volume->fd, (u8 *)buffer + done, size - done,
				  (off_t)(offset + done));

		if (n <= 0)
			return n ? -1 : fail_with(ENODATA);
		done += n;
	}
	return 0;
}

int volume_write(const struct volume *volume, u64 offset, size_t size, const void *buffer)
{
	size_t done = 0;

	while (done < size) {
		ssize_t n = pwrite(volume->fd, (const u8 *)buffer + done, size - done,
				   (off_t)(offset + done));

		if (n <= 0)
			return n ? -1 : fail_with(ENOSPC);
		done += n;
	}
	return 0;
}

int volume_read_block(const struct volume *volume, u64 block, void *buffer)
{
	return volume_read(volume, block * RC_BLOCK_SIZE, RC_BLOCK_SIZE, buffer);
}

int volume_write_block(const struct volume *volume, u64 block, const void *buffer)
{
	return volume_write(volume, block * RC_BLOCK_SIZE, RC_BLOCK_SIZE, buffer);
}

static int punch_hole(const struct volume *volume, u64 offset, u64 size)
{
	return fallocate(volume->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)offset,
			 (off_t)size);
}

static int write_zeroes(const struct volume *volume, u64 offset, u64 size)
{
	void *zeroes = volume_buffer(ZERO_STEP);
	int failed = 0;
	u64 done;

	for (done = 0; done < size && !failed; done += ZERO_STEP)
		failed = volume_write(volume, offset + done, rc_min(size - done, ZERO_STEP),
				      zeroes);
	free(zeroes);
	return failed;
}

int volume_zero(const struct volume *volume, u64 offset, u64 size)
{
	u64 range[] = { offset, size };

	if (is_device(volume))
		return ioctl(volume->fd, BLKZEROOUT, range);
	return punch_hole(volume, offset, size) ? write_zeroes(volume, offset, size) : 0;
}

int volume_zero_block(const struct volume *volume, u64 block)
{
	return volume_zero(volume, block * RC_BLOCK_SIZE, RC_BLOCK_SIZE);
}

int volume_discard(const struct volume *volume, u64 offset, u64 size)
{
	u64 range[] = { offset, size };

	if (is_device(volume))
		return ioctl(volume->fd, BLKDISCARD, range);
	return punch_hole(volume, offset, size);
}

int volume_flush(const struct volume *volume)
{
	return fsync(volume->fd);
}
