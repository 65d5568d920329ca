// SPDX-License-Identifier: GPL-2.0
/* The report of a trial: its tables, plots and notes. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "report/report.h"
#include "verdict.h"

enum {
	KEY_MEAN,
	KEY_DEVIATION,
	KEY_MIN,
	KEY_MAX,
	NR_SPREAD_KEYS
};

struct description {
	const char *key, *label;
	enum report_unit unit;
	const char *spread_keys[NR_SIDES][NR_SPREAD_KEYS];
	const char *change_keys[3];
};

#define SPREAD_KEYS(at)                                           \
	{                                                         \
		at ".mean", at ".deviation", at ".min", at ".max" \
	}
#define DESCRIBE(key, label, unit)                                                           \
	{                                                                                    \
		key, label, unit, { SPREAD_KEYS(key ".without"), SPREAD_KEYS(key ".with") }, \
			{ key ".change", key ".change_low", key ".change_high" },            \
	}

static const struct description measures[NR_MEASURES] = {
	[MEASURE_TIME] = DESCRIBE("build_s", "Build time", REPORT_SECONDS),
	[MEASURE_SETTLE] = DESCRIBE("settle_s", "Sync and drain", REPORT_SECONDS),
	[MEASURE_READ_MEAN] = DESCRIBE("read_mean_ms", "Read latency", REPORT_MS),
	[MEASURE_READ_P99] = DESCRIBE("read_p99_ms", "Read latency, p99", REPORT_MS),
	[MEASURE_WRITE_MEAN] = DESCRIBE("write_mean_ms", "Write latency", REPORT_MS),
	[MEASURE_AWAITED_MEAN] = DESCRIBE("wait_mean_ms", "Wait per request", REPORT_MS),
	[MEASURE_FLUSHES] = DESCRIBE("flushes", "Flushes", REPORT_COUNT),
	[MEASURE_FLUSHING] = DESCRIBE("flush_wait_s", "Waiting for flushes", REPORT_SECONDS),
	[MEASURE_BUSY] = DESCRIBE("busy_s", "Volume busy", REPORT_SECONDS),
	[MEASURE_READS] = DESCRIBE("reads", "Reads", REPORT_COUNT),
	[MEASURE_OFFERED] = DESCRIBE("write_bytes", "Written to volume", REPORT_BYTES),
	[MEASURE_WRITTEN] = DESCRIBE("written_bytes", "Written to disk", REPORT_BYTES),
	[MEASURE_AT_RISK] = DESCRIBE("at_risk_bytes", "Most at risk", REPORT_BYTES),
};

static struct human human_value(enum report_unit unit, double value)
{
	if (unit == REPORT_BYTES)
		return human_size((uint64_t)value);
	if (unit == REPORT_COUNT)
		return human_count((uint64_t)round(value));
	return human_duration(unit == REPORT_MS ? value / 1000 : value);
}

static void add_spread(struct report *report, struct report_table *table,
		       const struct description *measure, int side, const struct spread *spread)
{
	const double values[] = { spread->mean, spread->deviation, spread->min, spread->max };
	char *text;

	for (int i = 0; i < NR_SPREAD_KEYS; i++)
		report_figure(report, measure->spread_keys[side][i], NULL, REPORT_NUMBER,
			      values[i]);
	if (spread->count > 1)
		text = xasprintf("%s +/- %s", human_value(measure->unit, spread->mean).text,
				 human_value(measure->unit, spread->deviation).text);
	else
		text = xstrdup(spread->count ? human_value(measure->unit, spread->mean).text : "-");
	report_cell_text(table, text);
	free(text);
}

static void add_change(struct report *report, struct report_table *table,
		       const struct description *measure, const struct change *change)
{
	const double values[] = { change->share, change->low, change->high };
	char text[64] = "-";

	for (size_t i = 0; i < ARRAY_SIZE(values); i++)
		report_figure(report, measure->change_keys[i], NULL, REPORT_NUMBER, values[i]);
	if (!isnan(change->low))
		snprintf(text, sizeof(text), "%+.0f%% +/- %.0f", 100 * change->share,
			 100 * (change->high - change->share));
	else if (!isnan(change->share))
		snprintf(text, sizeof(text), "%+.0f%%", 100 * change->share);
	report_cell_text(table, text);
}

static void add_comparison(struct report *report, const struct trial *trial)
{
	static const struct report_column columns[] = {
		{ NULL, "", REPORT_TEXT },
		{ NULL, "Without", REPORT_TEXT },
		{ NULL, "With", REPORT_TEXT },
		{ NULL, "Change", REPORT_TEXT },
		{},
	};
	struct report_table *table;

	report_section(report, "Comparison");
	table = report_table(report, NULL,
			     "Mean and deviation over the rounds; change with 95% confidence",
			     columns);
	for (int i = trial->command ? 0 : MEASURE_TIME + 1; i < NR_MEASURES; i++) {
		struct finding finding = trial_finding(trial, i);

		report_cell_text(table, measures[i].label);
		for (int side = 0; side < NR_SIDES; side++)
			add_spread(report, table, &measures[i], side, &finding.sides[side]);
		add_change(report, table, &measures[i], &finding.change);
	}
}

static void add_plot(struct report *report, const struct trial *trial, enum measure measure)
{
	static struct report_column columns[NR_MEASURES][4];
	static struct report_plot plots[NR_MEASURES];
	struct report_table *table;

	columns[measure][0] = (struct report_column){ NULL, "Round", REPORT_COUNT };
	columns[measure][1] = (struct report_column){ NULL, "Without", measures[measure].unit };
	columns[measure][2] = (struct report_column){ NULL, "With", measures[measure].unit };
	plots[measure] = (struct report_plot){ .title = measures[measure].label,
					       .kind = REPORT_BARS,
					       .y = REPORT_COLUMN(1) | REPORT_COLUMN(2) };
	table = report_table(report, NULL, NULL, columns[measure]);
	for (int round = 0; round < trial->rounds_done; round++) {
		report_cell(table, round + 1);
		for (int side = 0; side < NR_SIDES; side++)
			report_cell(table, trial->periods[round][side].value[measure]);
	}
	report_plot(table, &plots[measure]);
}

static void add_periods(struct report *report, const struct trial *trial)
{
	static const struct report_column columns[] = {
		{ "round", "Round", REPORT_COUNT },
		{ "cache", "Cache", REPORT_BOOL },
		{ "duration_s", "Time", REPORT_SECONDS },
		{ "read_mean_ms", "Read latency", REPORT_MS },
		{ "flush_wait_s", "Flush wait", REPORT_SECONDS },
		{ "written_bytes", "To disk", REPORT_BYTES },
		{ "at_risk_bytes", "At risk", REPORT_BYTES },
		{},
	};
	static const enum measure shown[] = { MEASURE_TIME, MEASURE_READ_MEAN, MEASURE_FLUSHING,
					      MEASURE_WRITTEN, MEASURE_AT_RISK };
	struct report_table *table;

	report_section(report, "Periods");
	table = report_table(report, "periods", "In the order in which they ran", columns);
	for (int n = 0; n < NR_SIDES * trial->rounds_done; n++) {
		int round = n / NR_SIDES;
		enum side side = trial_side(round, n % NR_SIDES);

		report_cell(table, round + 1);
		report_cell(table, side == WITH);
		for (size_t i = 0; i < ARRAY_SIZE(shown); i++)
			report_cell(table, trial->periods[round][side].value[shown[i]]);
	}
	for (size_t i = trial->command ? 0 : 1; i < ARRAY_SIZE(shown); i++)
		add_plot(report, trial, shown[i]);
}

static void add_setup(struct report *report, const struct trial *trial)
{
	char *command = NULL;

	for (char *const *word = trial->command; word && *word; word++) {
		char *start = command;

		command = xasprintf("%s%s%s", start ?: "", start ? " " : "", *word);
		free(start);
	}
	report_section(report, "Setup");
	report_text(report, "volume", "Volume", trial->volume.name);
	report_figure(report, "cache_bytes", "Cache", REPORT_BYTES,
		      (double)trial->settings.cache_bytes);
	report_text(report, "durability", "Durability",
		    settings_get(&trial->settings, "durability"));
	report_figure(report, "log_bytes", trial->log_bytes ? "Log" : NULL, REPORT_BYTES,
		      (double)trial->log_bytes);
	if (command)
		report_text(report, "build_command", "Command", command);
	report_figure(report, "rounds", "Rounds", REPORT_COUNT, trial->rounds_done);
	report_figure(report, "complete", NULL, REPORT_BOOL, trial->rounds_done == trial->rounds);
	free(command);
}

static void add_notes(struct report *report, const struct trial *trial)
{
	struct change offered = trial_finding(trial, MEASURE_OFFERED).change;

	if (trial->rounds_done < trial->rounds)
		report_note(report, "The trial ended after %d of %d rounds.", trial->rounds_done,
			    trial->rounds);
	if (trial->untraced)
		report_note(
			report,
			"Not every period could be traced. For those, latency comes "
			"from the kernel's counters: means only, and coarser. Flushes are not in them.");
	if (trial->lost_events)
		report_note(report, "The traces lost %s events.",
			    human_count(trial->lost_events).text);
	if (!trial_finding(trial, MEASURE_FLUSHES).sides[WITHOUT].max &&
	    trial_finding(trial, MEASURE_FLUSHES).sides[WITH].max > 0)
		report_note(report,
			    "The disk has no write cache, so it gets no flushes: there, fsync "
			    "waits for the writes themselves.");
	if (!trial_finding(trial, MEASURE_READS).sides[WITHOUT].max)
		report_note(report, "Nothing was read from the volume: the page cache served every "
				    "read. --drop-caches tries a machine with less RAM to spare.");
	if (!trial->command && fabs(offered.share) > 0.25)
		report_note(report,
			    "The two sides did not carry the same load: writes to the volume "
			    "differed by %+.0f%%.",
			    100 * offered.share);
	report_note(report, "Data at risk is what the cache held, sampled 20 times a second. What "
			    "the page cache holds is at risk on both sides, and is not counted.");
}

struct report *trial_report(const struct trial *trial)
{
	char *title = xasprintf("Trial of a cache on %s", trial->volume.name);
	struct report *report = report_new(title);

	free(title);
	trial_add_verdict(report, trial);
	add_comparison(report, trial);
	add_periods(report, trial);
	add_setup(report, trial);
	add_notes(report, trial);
	return report;
}
