// SPDX-License-Identifier: GPL-2.0
/* What a trial found. A difference counts only if its confidence interval excludes zero. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "report/report.h"
#include "verdict.h"

/* A share of the time that is too small to act on, either as a gain or as a wait. */
#define SLIGHT 0.05

enum outcome {
	HELPS,
	HURTS,
	UNCLEAR,
	UNTOUCHED,
};

static const struct {
	const char *key, *lead;
} outcomes[] = {
	[HELPS] = { "helps", "The cache helps." },
	[HURTS] = { "hurts", "The cache hurts." },
	[UNCLEAR] = { "unclear", "No clear difference." },
	[UNTOUCHED] = { "untouched", "The command neither read nor wrote the volume." },
};

struct finding trial_finding(const struct trial *trial, enum measure measure)
{
	double samples[NR_SIDES][MAX_ROUNDS];
	struct finding finding;

	for (int side = 0; side < NR_SIDES; side++) {
		for (int round = 0; round < trial->rounds_done; round++)
			samples[side][round] = trial->periods[round][side].value[measure];
		finding.sides[side] = spread_of(samples[side], trial->rounds_done);
	}
	finding.change = paired_change(samples[WITHOUT], samples[WITH], trial->rounds_done);
	return finding;
}

static bool is_clear(const struct change *change)
{
	return change->low > 0 || change->high < 0;
}

/* Starts with a space, or is empty if there was nothing to measure. */
static char *sentence(const char *subject, const struct change *change)
{
	/* The interval is symmetric, but nothing can fall by more than all of it. */
	double low = 100 * fmax(change->low, -1);

	if (isnan(change->share))
		return xstrdup("");
	if (isnan(change->low))
		return xasprintf(" %s changed by %+.0f%%, in a single round.", subject,
				 100 * change->share);
	if (!is_clear(change))
		return xasprintf(
			" %s changed by %+.0f%%, which may be chance (%+.0f%% to %+.0f%%).",
			subject, 100 * change->share, low, 100 * change->high);
	return xasprintf(" %s %s by %.0f%% (%+.0f%% to %+.0f%%).", subject,
			 change->share < 0 ? "fell" : "rose", 100 * fabs(change->share), low,
			 100 * change->high);
}

bool trial_untouched(const struct trial *trial)
{
	struct finding reads = trial_finding(trial, MEASURE_READS);
	struct finding writes = trial_finding(trial, MEASURE_OFFERED);

	for (int side = 0; side < NR_SIDES; side++)
		if (reads.sides[side].max != 0 || writes.sides[side].max != 0)
			return false;
	return true;
}

/* NAN if no period was traced. */
static double share_of_time(const struct trial *trial, enum measure measure, enum side side)
{
	return trial_finding(trial, measure).sides[side].mean /
	       trial_finding(trial, MEASURE_TIME).sides[side].mean;
}

/* One trial in forty finds a gain by chance. A build that hardly waits for the disk has none. */
static bool hardly_waits(const struct trial *trial)
{
	return trial->command && share_of_time(trial, MEASURE_BUSY, WITHOUT) < SLIGHT;
}

static struct change deciding_change(const struct trial *trial)
{
	if (trial->command)
		return trial_finding(trial, MEASURE_TIME).change;
	return trial_finding(trial, trial->untraced ? MEASURE_READ_MEAN : MEASURE_AWAITED_MEAN)
		.change;
}

static enum outcome decide(const struct trial *trial)
{
	struct change change = deciding_change(trial);

	if (trial->command && trial_untouched(trial))
		return UNTOUCHED;
	if (!is_clear(&change) || hardly_waits(trial))
		return UNCLEAR;
	return change.share < 0 ? HELPS : HURTS;
}

/* What would shorten the flushes that the cache still waits for, or NULL. */
static const char *faster_flushes(const struct trial *trial)
{
	if (strcmp(settings_get(&trial->settings, "durability"), "strict") ||
	    !(share_of_time(trial, MEASURE_FLUSHING, WITH) > 2 * SLIGHT))
		return NULL;
	if (!trial->log_bytes)
		return "a log would shorten them: a logical volume takes one from free "
		       "space in its group, or from --log DEVICE";
	return "try again with --log on a faster device, or with --durability ordered, which "
	       "waits for none but may lose the last seconds at a power cut";
}

/* An interval narrows with the root of the number of rounds. Even, for the sake of the order. */
static int rounds_needed(const struct trial *trial, const struct change *change)
{
	double ratio = (change->high - change->share) / fmax(fabs(change->share), SLIGHT);

	return 2 * (int)ceil(fmin(fmax(ratio * ratio, 2), 4) * trial->rounds_done / 2);
}

static char *step_when_unclear(const struct trial *trial)
{
	struct change change = deciding_change(trial);

	if (isnan(change.share))
		return xstrdup("Try again while the volume is busy, or around a command.");
	if (hardly_waits(trial))
		return xasprintf("Leave the cache off for this job: the volume was busy for only "
				 "%.1f%% of its time.",
				 100 * share_of_time(trial, MEASURE_BUSY, WITHOUT));
	if (trial->rounds_done < 2)
		return xstrdup("Try again with --rounds 4.");
	if (change.low > -SLIGHT)
		return xasprintf("Leave this cache off: it gains less than %.0f%%.", 100 * SLIGHT);
	if (rounds_needed(trial, &change) > MAX_ROUNDS)
		return xstrdup(
			"The rounds differ too much: try again when the machine is quieter.");
	return xasprintf("The rounds differ too much: try again with --rounds %d.",
			 rounds_needed(trial, &change));
}

static char *next_step(const struct trial *trial, enum outcome outcome)
{
	switch (outcome) {
	case HELPS:
		return xstrdup("Keep the cache with the command below.");
	case HURTS:
		return xstrdup(
			"Leave this cache off. To see why, try again with --keep-traces, and "
			"give both sides' traces to 'ramcachectl analyze'.");
	case UNTOUCHED:
		return xstrdup(
			"Run the trial from a folder on the volume, with a --prepare that "
			"leaves the command work to do. If it only reads, add --drop-caches.");
	default:
		return step_when_unclear(trial);
	}
}

static void print_quoted(FILE *out, const char *word)
{
	fputs(" '", out);
	for (; *word; word++)
		fprintf(out, *word == '\'' ? "'\\%c'" : "%c", *word);
	fputc('\'', out);
}

static void add_command(struct report *report, const struct trial *trial)
{
	const struct settings *settings = &trial->settings;
	const char *log = trial->log_bytes ? settings->log : "none";
	bool whole_mib = !(settings->cache_bytes & ((1 << 20) - 1));
	char *line = NULL;
	size_t size;
	FILE *out = open_memstream(&line, &size);

	if (!out)
		exit(cli_error("out of memory"));
	fputs("ramcachectl enable", out);
	print_quoted(out, trial->volume.name);
	fprintf(out, " --cache %" PRIu64 "%s", settings->cache_bytes >> (whole_mib ? 20 : 10),
		whole_mib ? "M" : "K");
	if (log) {
		fputs(" --log", out);
		print_quoted(out, log);
	}
	if (settings->consent)
		fputs(" --" CONSENT_OPTION, out);
	for (int i = 0; i < settings->count; i++)
		fprintf(out, " --set %s=%s", settings->list[i].key, settings->list[i].value);
	fclose(out);
	report_command(report, "command", line);
	free(line);
}

static void add_next_step(struct report *report, const struct trial *trial, enum outcome outcome)
{
	const char *remedy = faster_flushes(trial);
	char *step = next_step(trial, outcome);

	if (remedy && !hardly_waits(trial))
		report_verdict(report, "next_step",
			       "%s With the cache, flushes still took %.0f%% of the time; %s.",
			       step, 100 * share_of_time(trial, MEASURE_FLUSHING, WITH), remedy);
	else
		report_verdict(report, "next_step", "%s", step);
	if (outcome == HELPS)
		add_command(report, trial);
	free(step);
}

static char *grounds(const struct trial *trial)
{
	struct change time = trial_finding(trial, MEASURE_TIME).change;
	struct change reads = trial_finding(trial, MEASURE_READ_MEAN).change;
	struct change waits = trial_finding(trial, MEASURE_AWAITED_MEAN).change;
	struct change written = trial_finding(trial, MEASURE_WRITTEN).change;
	double at_risk = trial_finding(trial, MEASURE_AT_RISK).sides[WITH].max;
	char *const parts[] = {
		sentence("Build time", &time),
		sentence("The wait per request", &waits),
		sentence("Read latency", &reads),
		sentence("Writes to the disk", &written),
	};
	char *text = xasprintf("%s%s%s%s At most %s was at risk in the cache.",
			       trial->command ? parts[0] : "", parts[1], parts[2], parts[3],
			       human_size((uint64_t)at_risk).text);

	for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
		free(parts[i]);
	return text;
}

void trial_add_verdict(struct report *report, const struct trial *trial)
{
	enum outcome outcome = decide(trial);
	char *why = outcome == UNTOUCHED ? NULL : grounds(trial);

	report_section(report, "Verdict");
	report_text(report, "outcome", NULL, outcomes[outcome].key);
	report_verdict(report, "verdict", "%s%s", outcomes[outcome].lead, why ?: "");
	add_next_step(report, trial, outcome);
	free(why);
}
