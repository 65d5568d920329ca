// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <glob.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cache/naming.h"
#include "report/report.h"
#include "rig.h"
#include "system/blockdev.h"
#include "system/mounts.h"
#include "trial.h"

#define DEFAULT_CACHE "10%"
/* Even, so that each side goes first equally often. */
#define DEFAULT_ROUNDS 4
#define DEFAULT_PERIOD_SECONDS 300

static int read_options(struct trial *trial, const struct cli_args *args)
{
	const char *log = cli_value(args, "log");
	uint64_t rounds = DEFAULT_ROUNDS;

	trial->period_seconds = DEFAULT_PERIOD_SECONDS;
	if (settings_from_args(&trial->settings, args) ||
	    (log && settings_add(&trial->settings, "log", log)) ||
	    cli_number(args, "rounds", 1, MAX_ROUNDS, &rounds) ||
	    cli_duration(args, "period", &trial->period_seconds))
		return CLI_EXIT_USAGE;
	if (args->tail && cli_flag(args, "period"))
		return cli_usage_error("give --period or a command, not both");
	if (trial->period_seconds < 1)
		return cli_usage_error("--period must be at least 1s");
	trial->rounds = (int)rounds;
	trial->command = args->tail;
	trial->prepare = cli_value(args, "prepare");
	trial->keep = cli_value(args, "keep-traces");
	trial->warm_up = !cli_flag(args, "no-warm-up");
	trial->drop_caches = cli_flag(args, "drop-caches");
	return trial->settings.cache_bytes ? 0 : settings_set_size(&trial->settings, DEFAULT_CACHE);
}

static int prepare_trace_folder(const struct trial *trial)
{
	bool made = !mkdir(trial->keep, 0755), taken;
	glob_t found = {};
	struct stat st;
	char *pattern;

	if ((!made && errno != EEXIST) || stat(trial->keep, &st))
		return cli_error("%s: %m", trial->keep);
	if (!S_ISDIR(st.st_mode))
		return cli_error("%s is not a folder", trial->keep);
	if (path_is_on(trial->keep, trial->volume.dev)) {
		if (made)
			rmdir(trial->keep);
		return cli_error("%s is on the volume under trial, where the traces would add to "
				 "its load",
				 trial->keep);
	}
	pattern = xasprintf("%s/with*.blktrace.*", trial->keep);
	taken = !glob(pattern, 0, NULL, &found);
	globfree(&found);
	free(pattern);
	return taken ? cli_error("%s holds the traces of another trial", trial->keep) : 0;
}

static int find_volume(const char *typed, struct mapper_device *volume)
{
	dev_t dev;

	if (!device_lookup(typed, &dev) || blockdev_attribute(dev, "dm/name").text[0])
		return volume_find(typed, volume);
	return cli_error(
		"a trial works only on LVM or another dm volume, and %s is none. For an "
		"estimate, record it with blktrace and run 'ramcachectl simulate'; or time "
		"your job before and after 'ramcachectl enable %s', which 'disable' undoes",
		blockdev_path(dev).text, typed);
}

/* Whatever can be refused is refused before the first build. */
static int check_trial(struct trial *trial, const struct cli_args *args)
{
	const char *html = cli_value(args, "html");
	int status = read_options(trial, args);

	status = status ?: find_volume(args->argv[0], &trial->volume);
	status = status ?: rig_plan(trial);
	if (!status && html)
		status = report_check_html_path(html);
	if (!status && trial->keep)
		status = prepare_trace_folder(trial);
	return status;
}

static int run_trial(const struct cli_args *args)
{
	struct trial *trial = xcalloc(1, sizeof(*trial));
	int status = check_trial(trial, args) ?: trial_run(trial);

	if (trial->rounds_done) {
		struct report *report = trial_report(trial);
		int emitted = report_emit(report, cli_flag(args, "json"), cli_value(args, "html"));

		status = status ?: emitted;
		report_free(report);
	}
	rig_free(trial);
	mapper_table_free(&trial->volume.table);
	free(trial);
	return status;
}

static const struct cli_option trial_options[] = {
	SETTINGS_CACHE_OPTION(false),
	SETTINGS_DURABILITY_OPTION("strict|ordered|unsafe"),
	SETTINGS_LOG_VOLUME_OPTION,
	SETTINGS_SET_OPTION,
	SETTINGS_CONSENT_OPTION,
	{ .name = "rounds", .arg = "N", .help = "pairs of periods; 4 by default" },
	{ .name = "period", .arg = "TIME", .help = "each period without COMMAND; 5m by default" },
	{ .name = "prepare", .arg = "SCRIPT", .help = "run in sh before each period, untimed" },
	{ .name = "no-warm-up", .help = "skip the first run of COMMAND, which does not count" },
	{ .name = "drop-caches", .help = "empty the machine's page cache before each period" },
	{ .name = "keep-traces", .arg = "DIR", .help = "keep each period's blktrace files" },
	{ .name = "json", .help = "print JSON" },
	{ .name = "html", .arg = "FILE", .help = "also write a page with plots" },
	{}
};

static const struct cli_command trial_command = {
	.name = "trial",
	.group = CLI_GROUP_DECIDE,
	.summary = "try the cache on a live volume, and give a verdict",
	.usage = "VOLUME [OPTION]... [-- COMMAND [ARGUMENT]...]",
	.description = "Alternates periods without and with what 'enable' would set up, log\n"
		       "included, under a dm or LVM volume that stays mounted. A period is one\n"
		       "run of COMMAND, or else a stretch of the volume's own load. However the\n"
		       "trial ends, the volume is left as it was found.\n",
	.examples = "ramcachectl trial /srv/build --prepare 'make clean' -- make -j32\n"
		    "ramcachectl trial vg0/build --cache 8G --period 30m --html trial.html\n",
	.options = trial_options,
	.min_operands = 1,
	.max_operands = 1,
	.takes_command = true,
	.run = run_trial,
};
CLI_REGISTER(trial_command);
