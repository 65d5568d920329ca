// SPDX-License-Identifier: GPL-2.0
#include <blkid.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "log/signature.h"

/* libblkid cannot use the volume's own descriptor, which may be for direct I/O. */
static blkid_probe start_probe(const struct volume *volume, u64 offset, int mode)
{
	int fd = open(volume->path, mode | O_CLOEXEC);
	blkid_probe probe;

	if (fd < 0)
		return NULL;
	posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
	probe = blkid_new_probe();
	if (!probe || blkid_probe_set_device(probe, fd, (blkid_loff_t)offset,
					     (blkid_loff_t)(volume->bytes - offset))) {
		blkid_free_probe(probe);
		close(fd);
		return NULL;
	}
	blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_TYPE | BLKID_SUBLKS_MAGIC |
							 BLKID_SUBLKS_BADCSUM);
	blkid_probe_enable_partitions(probe, true);
	blkid_probe_set_partitions_flags(probe, BLKID_PARTS_MAGIC | BLKID_PARTS_FORCE_GPT);
	return probe;
}

static void end_probe(blkid_probe probe)
{
	int fd = blkid_probe_get_fd(probe);

	blkid_free_probe(probe);
	close(fd);
}

static bool name_of(blkid_probe probe, char name[SIGNATURE_NAME_SIZE])
{
	const char *type;

	if (!blkid_probe_lookup_value(probe, "TYPE", &type, NULL))
		snprintf(name, SIGNATURE_NAME_SIZE, "%s", type);
	else if (!blkid_probe_lookup_value(probe, "PTTYPE", &type, NULL))
		snprintf(name, SIGNATURE_NAME_SIZE, "%s partition table", type);
	else
		return false;
	return true;
}

int signature_find(const struct volume *volume, u64 offset, const char *ignore,
		   char name[SIGNATURE_NAME_SIZE])
{
	blkid_probe probe = start_probe(volume, offset, O_RDONLY);
	int result;

	if (!probe)
		return -1;
	do {
		result = blkid_do_probe(probe);
	} while (!result &&
		 (!name_of(probe, name) || (ignore && strncmp(name, ignore, strlen(ignore)) == 0)));
	end_probe(probe);
	return result < 0 ? -1 : !result;
}

bool signature_uuid(const struct volume *volume, char *uuid, size_t size)
{
	blkid_probe probe = start_probe(volume, 0, O_RDONLY);
	const char *value;
	bool found;

	if (!probe)
		return false;
	blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_UUID);
	found = !blkid_do_safeprobe(probe) &&
		!blkid_probe_lookup_value(probe, "UUID", &value, NULL);
	if (found)
		snprintf(uuid, size, "%s", value);
	end_probe(probe);
	return found;
}

bool signature_of_raid_beyond(const struct volume *volume, u64 offset)
{
	blkid_probe probe = start_probe(volume, 0, O_RDONLY);
	bool found = false;
	const char *place;

	if (!probe)
		return false;
	blkid_probe_enable_partitions(probe, false);
	blkid_probe_filter_superblocks_usage(probe, BLKID_FLTR_ONLYIN, BLKID_USAGE_RAID);
	while (!found && !blkid_do_probe(probe))
		found = !blkid_probe_lookup_value(probe, "SBMAGIC_OFFSET", &place, NULL) &&
			strtoull(place, NULL, 10) >= offset;
	end_probe(probe);
	return found;
}

int signature_wipe(const struct volume *volume)
{
	blkid_probe probe = start_probe(volume, 0, O_RDWR);
	int failed = 0;

	if (!probe)
		return -1;
	while (!failed && !blkid_do_probe(probe))
		failed = blkid_do_wipe(probe, false);
	end_probe(probe);
	return failed ? -1 : 0;
}
