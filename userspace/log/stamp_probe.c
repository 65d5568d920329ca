// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <uuid.h>

#include "log/stamp.h"
#include "log/stamp_probe.h"

const char *stamp_probe(const char *path, struct stamp_probe *probe)
{
	enum rc_format_error error;
	struct rc_stamp stamp;
	struct volume origin;

	*probe = (struct stamp_probe){};
	if (volume_open(&origin, path, VOLUME_PEEK))
		return strerror(errno);
	error = stamp_find(&origin, &stamp);
	volume_close(&origin);
	if (error)
		return error == RC_FORMAT_NO_STAMP ? NULL : rc_format_strerror(error);

	probe->found = true;
	probe->sectors = stamp.sectors;
	probe->internal = stamp.internal;
	probe->clean = stamp.state == RC_STAMP_CLEAN;
	uuid_unparse_lower(stamp.uuid, probe->uuid);
	return NULL;
}

bool log_probe(const char *path, char uuid[STAMP_UUID_TEXT_SIZE])
{
	enum rc_format_error error;
	struct rc_header header;
	struct volume log;

	if (volume_open(&log, path, VOLUME_PEEK))
		return false;
	error = header_read(&log, 0, &header);
	volume_close(&log);
	if (!error)
		uuid_unparse_lower(header.uuid, uuid);
	return !error;
}
