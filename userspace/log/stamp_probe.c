// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <uuid.h>

#include "log/signature.h"
#include "log/stamp.h"
#include "log/stamp_probe.h"

/*
 * A mirror with its metadata at the end shows the array's blocks in their
 * places. Only the array itself has the locator in its last block.
 */
static bool belongs_to_array(const struct volume *origin, const struct rc_stamp *stamp)
{
	u64 sectors;

	return locator_read(origin, &sectors) &&
	       signature_of_raid_beyond(origin, rc_stamp_area_end(stamp) * RC_BLOCK_SIZE);
}

static void consult_record(const struct volume *origin, struct stamp_probe *probe)
{
	if (!S_ISBLK(origin->stat.st_mode))
		return;
	pairing_identify(&probe->pairing, origin->stat.st_rdev);
	probe->lost = pairings_find(&probe->pairing);
	probe->remade = probe->lost && !probe->pairing.size.claimed &&
			contents_read(origin).sectors > probe->pairing.size.sectors;
}

const char *stamp_probe_beyond(const char *path, uint64_t user_sectors, struct stamp_probe *probe)
{
	enum rc_format_error error;
	struct rc_stamp stamp;
	struct volume origin;

	*probe = (struct stamp_probe){};
	if (volume_open(&origin, path, VOLUME_PEEK))
		return strerror(errno);
	error = stamp_find_beyond(&origin, user_sectors, &stamp);
	if (error) {
		probe->unusable = error != RC_FORMAT_NO_STAMP && error != RC_FORMAT_ORIGIN_IO;
		consult_record(&origin, probe);
	} else if (belongs_to_array(&origin, &stamp)) {
		probe->member = true;
	} else {
		probe->found = true;
		probe->pairing = stamp_pairing(&origin, &stamp);
		probe->internal = stamp.internal;
	}
	volume_close(&origin);
	return error && error != RC_FORMAT_NO_STAMP ? rc_format_strerror(error) : NULL;
}

const char *stamp_probe(const char *path, struct stamp_probe *probe)
{
	return stamp_probe_beyond(path, 0, probe);
}

bool log_probe(const char *path, char uuid[STAMP_UUID_TEXT_SIZE])
{
	struct rc_header header;
	struct volume log;
	bool found;

	if (volume_open(&log, path, VOLUME_PEEK))
		return false;
	found = !header_read(&log, 0, &header) &&
		!signature_of_raid_beyond(&log, (1 + header.ring_blocks) * RC_BLOCK_SIZE);
	volume_close(&log);
	if (found)
		uuid_unparse_lower(header.uuid, uuid);
	return found;
}
