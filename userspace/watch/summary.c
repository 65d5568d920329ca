// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "cli.h"
#include "manage/lifecycle.h"
#include "summary.h"
#include "system/blockdev.h"

static struct human size_of(const struct cache *cache, const char *key)
{
	return human_size(cache_number(cache, key));
}

static void label(const char *text)
{
	printf("  %-16s", text);
}

static void print_heading(const struct cache *cache)
{
	const char *state = cache_text(cache, "state");

	printf("%s: %s", cache->device.name, state);
	if (!strcmp(state, "degraded"))
		printf(", its log has failed");
	else if (!strcmp(state, "stalled"))
		printf(", the origin has not answered for %s",
		       human_duration((double)cache_number(cache, "origin_silent_ms") / 1000).text);
	else if (!strcmp(state, "failed"))
		printf(", data cannot be written to the origin");
	if (cache->device.suspended)
		printf(", suspended");
	if (cache_number(cache, "write_through"))
		printf(", writing through");
	putchar('\n');
	label("Origin");
	printf("%s, %s%s\n", blockdev_path(cache->origin).text,
	       human_size(mapper_table_sectors(&cache->device.table) * SECTOR_BYTES).text,
	       cache_is_attached(cache) ? ", attached" : "");
}

static void print_durability(const struct cache *cache)
{
	const char *log = cache_setting(cache, "log");
	dev_t dev;

	label("Durability");
	printf("%s, ", cache_text(cache, "durability"));
	if (!strcmp(log, "none"))
		printf("no log\n");
	else
		printf("log %s, %s of %s used\n",
		       blockdev_parse(log, &dev) ? blockdev_path(dev).text : log,
		       size_of(cache, "log_used_bytes").text, size_of(cache, "log_bytes").text);
}

static void print_benefit(const struct cache *cache)
{
	uint64_t hits = cache_number(cache, "read_hits");
	uint64_t reads = hits + cache_number(cache, "read_misses");
	uint64_t saved = cache_number(cache, "cancelled_bytes");
	uint64_t taken = cache_number(cache, "write_bytes");

	label("Hit rate");
	if (reads)
		printf("%s of %s reads\n", human_percent((double)hits, (double)reads).text,
		       human_count(reads).text);
	else
		printf("no reads yet\n");
	label("Writes saved");
	if (taken)
		printf("%s: %s of %s never had to reach the origin\n",
		       human_percent((double)saved, (double)taken).text, human_size(saved).text,
		       human_size(taken).text);
	else
		printf("no writes yet\n");
}

static void print_risk(const struct cache *cache)
{
	const char *durability = cache_text(cache, "durability");
	struct human at_risk = size_of(cache, "at_risk_bytes");

	label("Power cut now");
	if (!cache_number(cache, "at_risk_bytes"))
		printf("would lose nothing\n");
	else if (!strcmp(durability, "strict"))
		printf("would lose %s, none of it fsynced\n", at_risk.text);
	else if (!strcmp(durability, "ordered"))
		printf("would lose the latest %s, fsynced or not\n", at_risk.text);
	else
		printf("would lose %s, and may destroy the filesystem\n", at_risk.text);
}

static void print_dirty(const struct cache *cache)
{
	double seconds = cache_drain_seconds(cache);

	label("Dirty");
	printf("%s", size_of(cache, "dirty_bytes").text);
	if (cache_number(cache, "dirty_bytes"))
		printf(", for up to %s",
		       human_duration((double)cache_number(cache, "oldest_dirty_ms") / 1000).text);
	printf("; at most %s so far\n", size_of(cache, "dirty_peak_bytes").text);
	label("Time to drain");
	if (isnan(seconds) && !cache_origin_works(cache))
		printf("unknown until the origin works again\n");
	else if (isnan(seconds))
		printf("unknown until the origin's speed has been measured\n");
	else if (seconds > 0)
		printf("about %s at %s/s\n", human_duration(seconds).text,
		       size_of(cache, "origin_rate").text);
	else
		printf("nothing to drain\n");
}

void print_summary(const struct cache *cache)
{
	print_heading(cache);
	print_durability(cache);
	label("RAM");
	printf("%s of %s used\n", size_of(cache, "used_bytes").text,
	       size_of(cache, "cache_bytes").text);
	print_benefit(cache);
	print_risk(cache);
	print_dirty(cache);
	if (cache_number(cache, "errors")) {
		label("Errors");
		printf("%s; see the kernel's log\n",
		       human_count(cache_number(cache, "errors")).text);
	}
}
