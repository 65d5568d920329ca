// SPDX-License-Identifier: GPL-2.0
/* The status in Prometheus's text format, with its conventions for names and units. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli.h"
#include "survey.h"
#include "system/blockdev.h"

/* A name that ends in _total is a counter. A key that ends in _ms becomes seconds. */
static const struct metric {
	const char *key;
	const char *name;
	const char *help;
} metrics[] = {
	{ "cache_bytes", "cache_bytes", "The most RAM that the cache may use." },
	{ "used_bytes", "used_bytes", "RAM in use." },
	{ "dirty_bytes", "dirty_bytes", "Data not yet durable on the origin." },
	{ "dirty_peak_bytes", "dirty_peak_bytes", "The most dirty data so far." },
	{ "at_risk_bytes", "at_risk_bytes", "Data that a power cut would lose now." },
	{ "oldest_dirty_ms", "oldest_dirty_seconds", "Age of the oldest dirty block." },
	{ "max_age_ms", "max_age_seconds", "The limit in force on a dirty block's age." },
	{ "write_through", "write_through", "1 while every write waits for the origin." },
	{ "origin_rate", "origin_rate_bytes_per_second", "Measured write speed of the origin." },
	{ "origin_silent_ms", "origin_silent_seconds", "Time that the origin has not answered." },
	{ "queue_depth", "queue_depth", "Requests in flight to the origin." },
	{ "avq10s", "queue_depth_average", "Mean queue depth over the last 10 seconds." },
	{ "oaw_queued", "oaw_queued", "Background writes waiting for a shorter queue." },
	{ "log_bytes", "log_bytes", "Size of the log." },
	{ "log_used_bytes", "log_used_bytes", "Log space in use." },
	{ "read_hits", "read_hits_total", "Reads served from RAM." },
	{ "read_misses", "read_misses_total", "Reads that needed the origin." },
	{ "write_bytes", "write_bytes_total", "Data written to the cache." },
	{ "cancelled_bytes", "cancelled_bytes_total", "Data that never had to reach the origin." },
	{ "written_bytes", "written_bytes_total", "Data written to the origin." },
	{ "logged_bytes", "logged_bytes_total", "Data written to the log." },
	{ "readahead_bytes", "readahead_bytes_total", "Data read ahead." },
	{ "readahead_used_bytes", "readahead_used_bytes_total", "Data read ahead, then wanted." },
	{ "flushes", "flushes_total", "Flush requests taken." },
	{ "commits", "commits_total", "Commits to the log." },
	{ "throttled", "throttled_total", "Writes delayed by the dirty limit." },
	{ "declustered", "declustered_total", "Blocks made older to spread a burst." },
	{ "oaw_held", "oaw_held_total", "Background writes that had to wait." },
	{ "errors", "errors_total", "Failed requests to the origin or the log." },
};

static const char *const states[] = { "ok", "degraded", "stalled", "failed", "down" };

static bool ends_with(const char *text, const char *end)
{
	return strlen(text) >= strlen(end) && !strcmp(text + strlen(text) - strlen(end), end);
}

static void print_family(FILE *out, const char *name, const char *help)
{
	fprintf(out, "# HELP ramcache_%s %s\n# TYPE ramcache_%s %s\n", name, help, name,
		ends_with(name, "_total") ? "counter" : "gauge");
}

/* A label must be UTF-8, and a device's name can be any bytes: those are spelt \xNN. */
static void print_label(FILE *out, char before, const char *label, const char *value)
{
	fprintf(out, "%c%s=\"", before, label);
	for (const unsigned char *c = (const unsigned char *)value; *c; c++) {
		if (*c < ' ' || *c > '~')
			fprintf(out, "\\\\x%02x", *c);
		else
			fprintf(out, "%s%c", *c == '"' || *c == '\\' ? "\\" : "", *c);
	}
	fputc('"', out);
}

static void start_sample(FILE *out, const char *name, const char *cache)
{
	fprintf(out, "ramcache_%s", name);
	print_label(out, '{', "name", cache);
}

static void print_state(FILE *out, const char *cache, const char *state)
{
	for (size_t i = 0; i < ARRAY_SIZE(states); i++) {
		start_sample(out, "state", cache);
		print_label(out, ',', "state", states[i]);
		fprintf(out, "} %d\n", !strcmp(state, states[i]));
	}
}

static void print_states(FILE *out, const struct survey *survey)
{
	const struct cache_list *list = &survey->running;

	print_family(out, "state", "1 for the state that the cache is in.");
	for (size_t i = 0; i < list->count; i++)
		print_state(out, list->caches[i].device.name,
			    cache_text(&list->caches[i], "state"));
	for (size_t i = 0; i < survey->nr_down; i++)
		print_state(out, survey->down[i].name, "down");
}

static void print_identity(FILE *out, const struct cache_list *list)
{
	const struct cache *end = list->caches + list->count;

	print_family(out, "info", "Always 1; the labels describe the cache.");
	for (const struct cache *cache = list->caches; cache < end; cache++) {
		start_sample(out, "info", cache->device.name);
		print_label(out, ',', "origin", blockdev_path(cache->origin).text);
		print_label(out, ',', "durability", cache_text(cache, "durability"));
		fputs("} 1\n", out);
	}
}

static void print_metric(FILE *out, const struct metric *metric, const struct cache_list *list)
{
	print_family(out, metric->name, metric->help);
	for (size_t i = 0; i < list->count; i++) {
		const char *value = cache_text(&list->caches[i], metric->key);

		if (!*value)
			continue;
		start_sample(out, metric->name, list->caches[i].device.name);
		if (ends_with(metric->key, "_ms"))
			fprintf(out, "} %.3f\n", strtod(value, NULL) / 1000);
		else
			fprintf(out, "} %s\n", value);
	}
}

static void print_metrics(FILE *out, const struct survey *survey)
{
	const struct cache_list *list = &survey->running;

	print_family(out, "caches", "Caches that are running.");
	fprintf(out, "ramcache_caches %zu\n", list->count);
	if (list->count || survey->nr_down)
		print_states(out, survey);
	if (!list->count)
		return;
	print_identity(out, list);
	for (size_t i = 0; i < ARRAY_SIZE(metrics); i++)
		print_metric(out, &metrics[i], list);
}

/* By renaming, so that a collector never reads half a file. */
static int replace_file(const char *path, const struct survey *survey)
{
	char *temporary;
	struct stat st;
	int fd, status;
	FILE *out;

	if (!lstat(path, &st) && !S_ISREG(st.st_mode))
		return cli_error("%s is not a regular file", path);
	temporary = xasprintf("%s.XXXXXX", path);
	fd = mkstemp(temporary);
	out = fd < 0 ? NULL : fdopen(fd, "w");
	status = !out;
	if (out) {
		print_metrics(out, survey);
		status = fchmod(fd, 0644) || ferror(out);
		status = fclose(out) || status || rename(temporary, path);
	}
	if (status)
		cli_error("cannot write %s: %m", path);
	if (status && fd >= 0)
		unlink(temporary);
	free(temporary);
	return status;
}

static int run_metrics(const struct cli_args *args)
{
	const char *path = cli_value(args, "output");
	struct survey survey;
	int status = 0;

	if (survey_take(&survey, args->argv, args->argc))
		return CLI_EXIT_FAILURE;
	if (path)
		status = replace_file(path, &survey);
	else
		print_metrics(stdout, &survey);
	if (args->argc && survey.nr_down)
		status = CLI_EXIT_FAILURE;
	survey_free(&survey);
	return status;
}

static const struct cli_option metrics_options[] = {
	{ .name = "output", .letter = 'o', .arg = "FILE", .help = "replace FILE in one step" }, {}
};

static const struct cli_command metrics_command = {
	.name = "metrics",
	.group = CLI_GROUP_WATCH,
	.summary = "print the status for Prometheus",
	.usage = "[NAME]... [--output FILE]",
	.examples = "ramcachectl metrics -o /var/lib/prometheus/node-exporter/ramcache.prom\n",
	.options = metrics_options,
	.max_operands = CLI_UNLIMITED,
	.operand = CLI_OPERAND_CACHE,
	.run = run_metrics,
};
CLI_REGISTER(metrics_command);
