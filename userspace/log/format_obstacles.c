// SPDX-License-Identifier: GPL-2.0
/* The reasons for which format refuses unless it is forced. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "cli.h"
#include "log/format_plan.h"
#include "log/pair.h"
#include "log/signature.h"

struct survey {
	struct format_plan *plan;
	bool forced;
	unsigned int obstacles;
};

static CLI_PRINTF(3, 4) void object(struct survey *survey, const struct volume *volume,
				    const char *fmt, ...)
{
	char text[256];
	va_list ap;

	va_start(ap, fmt);
	vsnprintf(text, sizeof(text), fmt, ap);
	va_end(ap);
	if (survey->forced)
		cli_warn("%s %s", volume->path, text);
	else
		cli_error("%s %s", volume->path, text);
	survey->obstacles++;
}

static void survey_signatures(struct survey *survey, const struct volume *volume, u64 offset,
			      const char *ignore, const char *where)
{
	char name[SIGNATURE_NAME_SIZE];
	int found = signature_find(volume, offset, ignore, name);

	if (found < 0)
		object(survey, volume, "cannot be searched for signatures");
	else if (found)
		object(survey, volume, "holds a signature (%s)%s", name, where);
}

static void survey_old_stamp(struct survey *survey)
{
	struct format_plan *plan = survey->plan;

	plan->old_error = stamp_find(&plan->origin, &plan->old);
	if (plan->old_error == RC_FORMAT_NO_STAMP)
		plan->old_error = stamp_read(&plan->origin, plan->stamp.sectors, &plan->old);

	if (plan->old_error && plan->old_error != RC_FORMAT_NO_STAMP)
		object(survey, &plan->origin, "may have an unreplayed log: %s",
		       rc_format_strerror(plan->old_error));
	else if (!plan->old_error && plan->old.state != RC_STAMP_CLEAN)
		object(survey, &plan->origin,
		       "has an unreplayed log: run 'ramcachectl recover' first");
}

static void survey_origin(struct survey *survey)
{
	const struct format_plan *plan = survey->plan;
	const struct volume *origin = &plan->origin;
	u64 size = plan->stamp.sectors * RC_SECTOR_SIZE;
	u64 filesystem = plan->contents.filesystem ? plan->contents.sectors * RC_SECTOR_SIZE : 0;
	/* Then all that lies beyond the size was ours already, and a log may look like anything. */
	bool ours = !plan->old_error && plan->old.sectors <= plan->stamp.sectors;
	struct rc_header header;

	if (filesystem > size)
		object(survey, origin,
		       "holds a filesystem of %s (%llu bytes), whose end would be cut off: give at least that size, or shrink it to %llu bytes first",
		       human_size(filesystem).text, (unsigned long long)filesystem,
		       (unsigned long long)size);
	if (header_read(origin, 0, &header) != RC_FORMAT_NO_LOG)
		object(survey, origin, "is the log of a cache, and may be unreplayed");
	survey_signatures(survey, origin, 0, plan->contents.filesystem,
			  " whose data may reach beyond the size");
	if (!ours)
		survey_signatures(survey, origin,
				  rc_stamp_block(plan->stamp.sectors) * RC_BLOCK_SIZE, NULL,
				  " where the stamp would go");
}

static void survey_log(struct survey *survey)
{
	const struct format_plan *plan = survey->plan;
	const struct volume *log = &plan->log;
	enum rc_format_error error;
	struct rc_header header;
	struct rc_stamp stamp;

	error = header_read(log, 0, &header);
	if (!error && !plan->old_error && memcmp(header.uuid, plan->old.uuid, RC_UUID_SIZE) == 0) {
		if (pair_check_log(&plan->origin, log, &plan->old) == RC_FORMAT_LOG_AHEAD)
			object(survey, log,
			       "has been used by a later copy of the origin, and may be unreplayed");
		return;
	}
	if (!error)
		object(survey, log, "is the log of another origin, and may be unreplayed");
	else if (error != RC_FORMAT_NO_LOG)
		object(survey, log, "may be an unreplayed log: %s", rc_format_strerror(error));
	else if (stamp_find(log, &stamp) != RC_FORMAT_NO_STAMP)
		object(survey, log, "is the origin of a cache");
	else
		survey_signatures(survey, log, 0, NULL, "");
}

unsigned int format_obstacles(struct format_plan *plan, bool forced)
{
	struct survey survey = { .plan = plan, .forced = forced };

	survey_old_stamp(&survey);
	survey_origin(&survey);
	if (!plan->stamp.internal)
		survey_log(&survey);
	return survey.obstacles;
}
