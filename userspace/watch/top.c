// SPDX-License-Identifier: GPL-2.0
/*
 * One row for each cache and interval. A terminal shows the summaries with the
 * latest rows under them; anything else gets just the rows, as they come.
 */
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "cli.h"
#include "summary.h"
#include "system/blockdev.h"
#include "system/interrupt.h"

#define HISTORY 64
#define ROW_SIZE 192
#define MIN_INTERVAL 0.1
/* The most lines that a summary and the headings take. */
#define FIXED_LINES 14

struct sample {
	struct blockdev_stats above, below;
	uint64_t hits, misses;
	double time;
};

struct watched {
	struct cache *cache;
	struct sample last;
	char rows[HISTORY][ROW_SIZE];
};

static struct sample take_sample(const struct cache *cache)
{
	struct sample sample = {
		.hits = cache_number(cache, "read_hits"),
		.misses = cache_number(cache, "read_misses"),
		.time = monotonic_seconds(),
	};

	blockdev_read_stats(cache->device.dev, &sample.above);
	blockdev_read_stats(cache->origin, &sample.below);
	return sample;
}

/* A counter goes back when the statistics are reset. */
static double since(uint64_t now, uint64_t then)
{
	return (double)(now >= then ? now - then : now);
}

static struct human latency(double milliseconds, double requests)
{
	struct human out = { "-" };

	if (requests > 0)
		snprintf(out.text, sizeof(out.text), "%.1f", milliseconds / requests);
	return out;
}

static struct human read_latency(const struct blockdev_stats *now,
				 const struct blockdev_stats *then)
{
	return latency(since(now->read_ms, then->read_ms), since(now->reads, then->reads));
}

static struct human write_latency(const struct blockdev_stats *now,
				  const struct blockdev_stats *then)
{
	return latency(since(now->write_ms, then->write_ms), since(now->writes, then->writes));
}

static void print_headings(bool with_name)
{
	printf("%18s %12s %13s %13s %12s\n", "------ reads -----", "-- writes --", "--- origin --",
	       "---- MiB ----", "--- queue --");
	printf("%5s %6s %5s %6s %5s %6s %6s %6s %6s %5s %6s%s\n", "r/s", "hit", "ms", "MiB/s", "ms",
	       "r ms", "wMiB/s", "dirty", "risk", "depth", "avq10s", with_name ? " name" : "");
}

static void format_row(char *row, const struct cache *cache, const struct sample *now,
		       const struct sample *then)
{
	const double mib = 1 << 20, seconds = now->time - then->time;
	double hits = since(now->hits, then->hits);

	snprintf(row, ROW_SIZE, "%5.0f %6.6s %5.9s %6.1f %5.9s %6.9s %6.1f %6.1f %6.1f %5.9s %6.9s",
		 since(now->above.reads, then->above.reads) / seconds,
		 human_percent(hits, hits + since(now->misses, then->misses)).text,
		 read_latency(&now->above, &then->above).text,
		 since(now->above.write_bytes, then->above.write_bytes) / mib / seconds,
		 write_latency(&now->above, &then->above).text,
		 read_latency(&now->below, &then->below).text,
		 since(now->below.write_bytes, then->below.write_bytes) / mib / seconds,
		 (double)cache_number(cache, "dirty_bytes") / mib,
		 (double)cache_number(cache, "at_risk_bytes") / mib,
		 cache_text(cache, "queue_depth"), cache_text(cache, "avq10s"));
}

static int update(struct watched *watched, uint64_t tick)
{
	struct sample now;

	if (!cache_refresh(watched->cache))
		return cli_error("the cache of %s is gone", watched->cache->device.name);
	now = take_sample(watched->cache);
	format_row(watched->rows[tick % HISTORY], watched->cache, &now, &watched->last);
	watched->last = now;
	return 0;
}

static void redraw(const struct watched *watched, size_t count, uint64_t ticks)
{
	struct winsize screen = {};
	uint64_t rows;

	ioctl(STDOUT_FILENO, TIOCGWINSZ, &screen);
	rows = (screen.ws_row ?: 24) / count;
	rows = rows > FIXED_LINES ? rows - FIXED_LINES : 1;
	rows = rows < HISTORY ? rows : HISTORY;
	fputs("\033[H\033[J", stdout);
	for (size_t i = 0; i < count; i++) {
		if (i)
			putchar('\n');
		print_summary(watched[i].cache);
		putchar('\n');
		print_headings(false);
		for (uint64_t tick = ticks > rows ? ticks - rows : 0; tick < ticks; tick++)
			puts(watched[i].rows[tick % HISTORY]);
	}
}

static int watch(struct watched *watched, size_t count, double interval, uint64_t ticks)
{
	bool terminal = isatty(STDOUT_FILENO);

	if (terminal)
		redraw(watched, count, 0);
	else
		print_headings(true);
	for (uint64_t tick = 0; tick < ticks; tick++) {
		if (fflush(stdout) || !interruptible_sleep(interval))
			break;
		for (size_t i = 0; i < count; i++) {
			if (update(&watched[i], tick))
				return CLI_EXIT_FAILURE;
			if (!terminal)
				printf("%s %s\n", watched[i].rows[tick % HISTORY],
				       watched[i].cache->device.name);
		}
		if (terminal)
			redraw(watched, count, tick + 1);
	}
	return 0;
}

static int run_top(const struct cli_args *args)
{
	uint64_t ticks = UINT64_MAX;
	struct watched *watched;
	struct cache_list list;
	double interval = 1;
	int status;

	if (cli_duration(args, "interval", &interval) ||
	    cli_number(args, "count", 1, UINT32_MAX, &ticks))
		return CLI_EXIT_USAGE;
	if (interval < MIN_INTERVAL)
		return cli_usage_error("--interval must be at least 100ms");
	if (cache_list_find(&list, args->argv, args->argc))
		return CLI_EXIT_FAILURE;
	if (!list.count)
		return cli_error("no cache is running");

	watched = xcalloc(list.count, sizeof(*watched));
	for (size_t i = 0; i < list.count; i++) {
		watched[i].cache = &list.caches[i];
		watched[i].last = take_sample(&list.caches[i]);
	}
	status = watch(watched, list.count, interval, ticks);
	free(watched);
	cache_list_free(&list);
	return status;
}

static const struct cli_option top_options[] = {
	{ .name = "interval", .letter = 'i', .arg = "TIME", .help = "between rows; 1s by default" },
	{ .name = "count", .letter = 'n', .arg = "N", .help = "stop after N rows" },
	{}
};

static const struct cli_command top_command = {
	.name = "top",
	.group = CLI_GROUP_WATCH,
	.summary = "the status, live, with latency and queue depth",
	.usage = "[NAME]... [OPTION]...",
	.description = "Each row covers one interval: reads and writes as the filesystem sees\n"
		       "them, with their mean latency; the origin's read latency and write rate;\n"
		       "dirty and at-risk data; and the origin's queue depth beside its 10 s\n"
		       "average, above which background writes wait. Ctrl-C ends it.\n",
	.examples = "ramcachectl top\n"
		    "ramcachectl top build --interval 10s --count 360 >hour.txt\n",
	.options = top_options,
	.max_operands = CLI_UNLIMITED,
	.operand = CLI_OPERAND_CACHE,
	.run = run_top,
};
CLI_REGISTER(top_command);
