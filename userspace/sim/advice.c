// SPDX-License-Identifier: GPL-2.0
/* The verdict of "simulate", in words, and the command that acts on it. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/units.h"
#include "sweep.h"

#define IDLE_SHARE 0.02
#define SATURATED_SHARE 0.85
/* Worth a sentence: this share of the writes spared, or this much more of the waiting. */
#define NOTABLE_SHARE 0.20

#define SHELL_SAFE "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._-:+@"

static void put_mode(const struct sim_settings *settings, FILE *out)
{
	static const char *const logs[] = {
		[SIM_NO_LOG] = "no log",
		[SIM_INTERNAL_LOG] = "an internal log",
		[SIM_DEVICE_LOG] = "a log device",
	};

	fprintf(out, "durability %s and %s", sim_durability_names[settings->durability],
		logs[settings->log]);
}

static double spared_share(const struct sweep *sweep, const struct sweep_run *run)
{
	double bare = (double)sweep->bare.result.origin_write_bytes;

	return bare > 0 ? 1 - (double)sweep_disk_write_bytes(run) / bare : 0;
}

static void explain_no(const struct sweep *sweep, FILE *out)
{
	const struct sim_result *bare = &sweep->bare.result, *best = &sweep->best->result;
	const struct sweep_run *sparing = sweep->best;

	fputs("The cache will not help. ", out);
	if (bare->wait_s < IDLE_SHARE * bare->elapsed_s)
		fprintf(out,
			"Programs wait for this disk only %s of the time, so there is little to save.",
			human_percent(bare->wait_s, bare->elapsed_s).text);
	else if (best->busy_s > SATURATED_SHARE * bare->elapsed_s)
		fputs("The disk is busy nearly all the time, and too little is overwritten or read again to relieve it.",
		      out);
	else
		fputs("Too little of what programs wait for is read again, read in order, or written without a flush.",
		      out);
	for (const struct sweep_run *run = sweep->runs; run < sweep->runs + sweep->nr_runs; run++)
		if (run->settings.durability == sweep->best->settings.durability &&
		    spared_share(sweep, run) > spared_share(sweep, sparing))
			sparing = run;
	if (spared_share(sweep, sparing) < NOTABLE_SHARE)
		return;
	fprintf(out, " It could still spare the disk %.0f%% of the bytes written, with %s, ",
		100 * spared_share(sweep, sparing), human_size(sparing->settings.cache_bytes).text);
	if (sparing->settings.max_age_s != SIM_AUTO_AGE)
		fprintf(out, "max_age %u, ", sparing->settings.max_age_s);
	put_mode(&sparing->settings, out);
	fputc('.', out);
}

static void warn_of_unseen_flushes(const struct sweep *sweep, FILE *out)
{
	double most = round(100 * sweep->best->saved_share);
	double least = round(100 * sweep->saved_share_with_fsyncs);

	fputs(" That may be too hopeful: this trace shows no flushes", out);
	fputs(sweep->workload->added_flushes ?
		      ", and --flush-interval adds the filesystem's commits but not the programs' own fsyncs." :
		      ", but a filesystem will send them to the cache (--flush-interval 5 adds its commits).",
	      out);
	if (least < most)
		fprintf(out,
			" Expect between %.0f%%, if programs fsync every write that they wait for, and %.0f%%, if they never do.",
			least > 0 ? least : 0, most);
}

static void explain_yes(const struct sweep *sweep, FILE *out)
{
	const struct sweep_run *best = sweep->best;

	fprintf(out, "The cache should help. With %s, ",
		human_size(best->settings.cache_bytes).text);
	put_mode(&best->settings, out);
	fprintf(out,
		", it saves %.0f%% of the time spent waiting for the disk: %s in a workload of %s.",
		100 * best->saved_share, human_duration(best->saved_s).text,
		human_duration(sweep->bare.result.elapsed_s).text);
	if (best->settings.durability == SIM_ORDERED)
		fputs(" A power cut would then lose the last few seconds, fsync notwithstanding.",
		      out);
	if (best->settings.durability == SIM_UNSAFE)
		fputs(" A power cut could then destroy the filesystem.", out);
	if (!isnan(sweep->saved_share_with_fsyncs))
		warn_of_unseen_flushes(sweep, out);
}

/* Names the first less safe mode that would gain much more. */
static void mention_riskier(const struct sweep *sweep, FILE *out)
{
	for (const struct sweep_run *const *row = sweep->axes[SWEEP_MODE]; *row; row++) {
		const struct sweep_run *run = *row;

		if (run->settings.durability <= sweep->best->settings.durability ||
		    !sweep_helps(sweep, run) ||
		    run->saved_share < sweep->best->saved_share + NOTABLE_SHARE)
			continue;
		fputs(run->settings.durability == SIM_ORDERED ?
			      " If a power cut may lose the last few seconds, " :
			      " If the volume may be lost in a power cut, ",
		      out);
		put_mode(&run->settings, out);
		fprintf(out, " would save %.0f%%.", 100 * run->saved_share);
		return;
	}
}

static void put_verdict(const struct sweep *sweep, const char *origin, FILE *out)
{
	if (sweep_helps(sweep, sweep->best))
		explain_yes(sweep, out);
	else
		explain_no(sweep, out);
	mention_riskier(sweep, out);
}

/* What is not known is a variable that stops the shell until it is set. */
static void put_origin(const char *origin, FILE *out)
{
	if (!origin) {
		fputs("\"${ORIGIN:?the volume or its mount point}\"", out);
	} else if (*origin && *origin != '-' && !origin[strspn(origin, SHELL_SAFE)]) {
		fputs(origin, out);
	} else {
		fputs(*origin == '-' ? "'./" : "'", out);
		for (; *origin; origin++)
			fputs(*origin == '\'' ? "'\\''" : (char[]){ *origin, '\0' }, out);
		fputc('\'', out);
	}
}

static void put_size(uint64_t bytes, FILE *out)
{
	const char *unit = "KMGT";

	for (bytes >>= 10; unit[1] && bytes % 1024 == 0; unit++)
		bytes >>= 10;
	fprintf(out, "%" PRIu64 "%c", bytes, *unit);
}

static void put_command(const struct sweep *sweep, const char *origin, FILE *out)
{
	const struct sim_settings *settings = &sweep->best->settings;

	fputs("ramcachectl enable ", out);
	put_origin(origin, out);
	fputs(" --cache ", out);
	put_size(settings->cache_bytes, out);
	fprintf(out, " --durability %s", sim_durability_names[settings->durability]);
	/* A logical volume needs no --log to get one beside it. */
	if (settings->log == SIM_NO_LOG)
		fputs(" --log none", out);
	else if (settings->log == SIM_DEVICE_LOG)
		fputs(" --log \"${LOG:?a spare device}\"", out);
	if (settings->max_age_s != SIM_AUTO_AGE)
		fprintf(out, " --set max_age=%u", settings->max_age_s);
	if (sweep->machine.dirty_percent != SIM_DEFAULT_DIRTY_PERCENT)
		fprintf(out, " --set dirty_limit=%u", sweep->machine.dirty_percent);
}

static char *compose(void (*put)(const struct sweep *, const char *, FILE *),
		     const struct sweep *sweep, const char *origin)
{
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	if (!out)
		exit(cli_error("out of memory"));
	put(sweep, origin, out);
	if (fclose(out))
		exit(cli_error("out of memory"));
	return text;
}

void sweep_advise(const struct sweep *sweep, const char *origin, struct report *report)
{
	bool helps = sweep_helps(sweep, sweep->best);
	char *verdict = compose(put_verdict, sweep, origin);
	char *command = helps ? compose(put_command, sweep, origin) : NULL;

	report_figure(report, "helps", NULL, REPORT_BOOL, helps);
	report_figure(report, "saved_share_with_fsyncs", NULL, REPORT_SHARE,
		      sweep->saved_share_with_fsyncs);
	report_verdict(report, "verdict", "%s", verdict);
	report_command(report, "command", command);
	free(verdict);
	free(command);
}
