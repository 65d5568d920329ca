// SPDX-License-Identifier: GPL-2.0
/*
 * Everything is checked before the first write, and the stamp is retired last,
 * so a recovery that was cut short can always be run again.
 */
#include <stdio.h>

#include "log/pair.h"
#include "log/recover.h"
#include "log/salvage.h"

#define CHECK_ADVICE "Check the filesystem in full before you mount it."

static int fail(const struct pair *pair, const char *stage, enum rc_format_error error,
		const char *outcome)
{
	bool io = rc_format_io_error(error) && pair->io_errno;

	return cli_error("%s: %s%s%s%s; %s", pair->origin.path, stage, rc_format_strerror(error),
			 io ? ": " : "", io ? strerror(pair->io_errno) : "", outcome);
}

static int refuse(const struct pair *pair, enum rc_format_error error)
{
	fail(pair, "", error, "nothing was written");
	fputs(pair_advice(error), stderr);
	return CLI_EXIT_FAILURE;
}

static int stop(const struct pair *pair, enum rc_format_error error, const char *advice)
{
	fail(pair, "replay stopped: ", error, "the log is untouched, so recover can be run again");
	fputs(advice, stderr);
	return CLI_EXIT_FAILURE;
}

/* For a stamp with a bad sector: only its first one changes. */
static int write_first_sector(const struct volume *origin, const struct rc_stamp *stamp)
{
	_Alignas(RC_BLOCK_SIZE) u8 block[RC_BLOCK_SIZE];

	rc_stamp_encode(stamp, block);
	return volume_write(origin, rc_stamp_block(stamp->sectors) * RC_BLOCK_SIZE, origin->sector_size, block) ?:
		       volume_flush(origin);
}

static int retire(struct pair *pair)
{
	const struct volume *origin = &pair->origin;

	rc_stamp_retire(&pair->stamp);
	if (stamp_write(origin, &pair->stamp) &&
	    (pair->rebuilt || write_first_sector(origin, &pair->stamp)))
		return cli_error(
			"cannot write the stamp of %s: %m; the %s before it are in their final state, so copy them to a sound disk",
			origin->path, human_size(pair->stamp.sectors * RC_SECTOR_SIZE).text);
	/* The header of an internal log may be what was lost, and the module needs one. */
	if (pair->stamp.internal && header_block(&pair->stamp) < volume_blocks(origin) &&
	    header_write(origin, &pair->stamp))
		cli_warn("cannot write the header of the log in %s: %m; go on without that log",
			 origin->path);
	return 0;
}

static int abandon(struct pair *pair, bool dry_run)
{
	enum rc_format_error error = pair->log && !pair->rebuilt ? pair_check(pair) :
								   RC_FORMAT_NO_LOG;
	const char *path = pair->origin.path;

	if (!error && pair->stamp.state != RC_STAMP_TORN)
		return cli_error(
			"%s: the log is whole, so there is no need to lose it: leave out --abandon-log",
			path);
	if (error == RC_FORMAT_LOG_NEWER || error == RC_FORMAT_GUARD_UNREADABLE)
		return refuse(pair, error);
	if (dry_run) {
		printf("Would abandon the log of %s, and lose every write that only the log holds.\n",
		       path);
		return 0;
	}
	if (retire(pair))
		return CLI_EXIT_FAILURE;
	printf("Abandoned the log of %s: every write that only the log held is lost.\n", path);
	puts(CHECK_ADVICE);
	return 0;
}

static bool is_waived(const struct recover_request *request, enum rc_format_error error)
{
	if (error == RC_FORMAT_LOG_DAMAGED || error == RC_FORMAT_LOG_UNREADABLE)
		return request->ignore_damage;
	if (error == RC_FORMAT_ORIGIN_CHANGED || error == RC_FORMAT_GUARD_UNREADABLE)
		return request->ignore_changed;
	return false;
}

static int accept_findings(const struct pair *pair, const struct recover_request *request,
			   enum rc_format_error found)
{
	if (found && !is_waived(request, found))
		return refuse(pair, found);
	if (found)
		cli_warn("%s: %s", pair->origin.path, rc_format_strerror(found));
	return 0;
}

static void print_findings(const struct pair *pair, bool dry_run, u64 commits, u64 blocks)
{
	printf("%s %s commit%s (%s of data) onto %s.\n", dry_run ? "Would replay" : "Replayed",
	       human_count(commits).text, commits == 1 ? "" : "s",
	       human_size(blocks * RC_BLOCK_SIZE).text, pair->origin.path);
}

static int finish(struct pair *pair, bool whole)
{
	whole &= pair->stamp.state != RC_STAMP_TORN;
	if (retire(pair))
		return CLI_EXIT_FAILURE;
	puts(whole ? "It is now complete without its log." : CHECK_ADVICE);
	return 0;
}

static int replay(struct pair *pair, const struct recover_request *request)
{
	enum rc_format_error found = pair_check(pair), error;

	if (accept_findings(pair, request, found))
		return CLI_EXIT_FAILURE;
	error = request->dry_run ? RC_FORMAT_OK : pair_replay(pair);
	if (error)
		return stop(pair, error, pair_advice(error));
	print_findings(pair, request->dry_run, pair_commits(pair), pair->replay.blocks);
	return request->dry_run ? 0 : finish(pair, !found);
}

static int run_salvage(struct salvage *salvage, const struct recover_request *request)
{
	enum rc_format_error found = salvage_check(salvage), error;
	struct pair *pair = salvage->pair;

	if (accept_findings(pair, request, found))
		return CLI_EXIT_FAILURE;
	error = salvage_apply(salvage);
	if (error)
		return stop(
			pair, error,
			"That is more than a few bad sectors. Mend the origin, or copy it to a sound disk.\n");
	print_findings(pair, request->dry_run, salvage->commits, salvage->blocks);
	losses_print(&salvage->losses, stdout);
	if (pair->rebuilt)
		puts("The stamp was lost, so commits that the origin no longer needed were replayed too.\n"
		     "They may have put older data into large files that were written since.");
	else if (losses_empty(&salvage->losses))
		puts(request->dry_run ? "Nothing is lost, if the origin takes every write." :
					"Nothing was lost.");
	if (request->dry_run)
		return 0;
	/* The list cannot be made again once the stamp is clean. */
	if (fflush(stdout))
		return cli_error("cannot print the losses: %m; run recover again");
	return finish(pair, !found && !pair->rebuilt && losses_empty(&salvage->losses));
}

static int salvage(struct pair *pair, const struct recover_request *request)
{
	struct salvage salvage = { .pair = pair, .dry_run = request->dry_run };
	int status = run_salvage(&salvage, request);

	salvage_free(&salvage);
	return status;
}

int pair_recover(struct pair *pair, const struct recover_request *request)
{
	if (pair->stamp.state == RC_STAMP_CLEAN) {
		if (pair->log && pair_check(pair) == RC_FORMAT_LOG_AHEAD)
			return refuse(pair, RC_FORMAT_LOG_AHEAD);
		printf("%s is clean: there is nothing to replay.\n", pair->origin.path);
		return 0;
	}
	if (request->abandon)
		return abandon(pair, request->dry_run);
	if (pair->stamp.state == RC_STAMP_TORN && !request->ignore_torn)
		return refuse(pair, RC_FORMAT_ORIGIN_TORN);
	if (!pair->log) {
		cli_error("%s is unclean and its log is on another device: name it with --log",
			  pair->origin.path);
		fputs(pair_advice(RC_FORMAT_NO_LOG), stderr);
		return CLI_EXIT_FAILURE;
	}
	return request->salvage || pair->rebuilt ? salvage(pair, request) : replay(pair, request);
}

int recover_devices(const char *origin, const char *log, u64 sectors)
{
	struct pair pair;
	int status = pair_open_devices(&pair, origin, log, sectors);

	status = status ?: pair_recover(&pair, &(struct recover_request){});
	pair_close(&pair);
	return status;
}
