// SPDX-License-Identifier: GPL-2.0
/*
 * reseal FILE BLOCK OFFSET VALUE: set a 32-bit field of a stamp, locator or
 * header, and correct the block's sum. Offsets are those of docs/format.md.
 */
#include <endian.h>
#include <err.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#define BLOCK_BYTES 4096
#define SUM_OFFSET 8
#define SUMMED_OFFSET 16

int main(int argc, char **argv)
{
	unsigned char block[BLOCK_BYTES];
	uint32_t value;
	size_t offset;
	uint64_t sum;
	off_t place;
	int fd;

	if (argc != 5)
		errx(2, "usage: reseal FILE BLOCK OFFSET VALUE");
	place = strtoll(argv[2], NULL, 0) * BLOCK_BYTES;
	offset = strtoul(argv[3], NULL, 0);
	value = htole32(strtoul(argv[4], NULL, 0));
	fd = open(argv[1], O_RDWR);
	if (fd < 0 || pread(fd, block, BLOCK_BYTES, place) != BLOCK_BYTES)
		err(1, "cannot read %s", argv[1]);
	if (memcmp(block, "RC", 2) != 0 || offset > BLOCK_BYTES - sizeof(value))
		errx(1, "no such field in block %s", argv[2]);

	memcpy(block + offset, &value, sizeof(value));
	sum = htole64(XXH64(block + SUMMED_OFFSET, BLOCK_BYTES - SUMMED_OFFSET, 0));
	memcpy(block + SUM_OFFSET, &sum, sizeof(sum));
	if (pwrite(fd, block, BLOCK_BYTES, place) != BLOCK_BYTES || fsync(fd))
		err(1, "cannot write %s", argv[1]);
	return 0;
}
