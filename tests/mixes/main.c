// SPDX-License-Identifier: GPL-2.0
/*
 * Is any job much worse off than on the bare disk? Runs seeded mixes of jobs in virtual
 * time, over every disk model and mode, and compares each job with itself on the bare model.
 */
#include <err.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/errors.h"
#include "mix.h"

#define LEAST_THROUGHPUT 0.8
#define MOST_P99 1.5
#define GAIN (1 / LEAST_THROUGHPUT)
/* Waits shorter than this are not told apart. */
#define NEGLIGIBLE_MS 2.0

#define COUNT(array) (sizeof(array) / sizeof(*(array)))

static const char usage[] =
	"usage: mixes [-s SEED] [-n MIXES] [-d DISK] [-m MODE] [-c MIB] [-v] [-t] [-r]\n"
	"             [-b] [-D] [-o MESSAGE]... [JOB,JOB...]...\n"
	"Prints each job that falls short, or with -v every job, then the worst ratios.\n"
	"-t prints the cache's status twice in each second of virtual time.\n"
	"-r prints each request that the cache sends to the disk.\n"
	"-b prints the bytes that reach the disk, after a drain, for each that the jobs wrote.\n"
	"-D takes discards from the disk, and -o sends the cache a message first.\n"
	"Without JOBs, it draws MIXES for each disk. Exits with 1 if a job falls short.\n";

static const struct mode {
	const char *name;
	enum sim_durability durability;
	enum sim_log log;
} modes[] = {
	{ "strict", SIM_STRICT, SIM_NO_LOG },
	{ "strict-internal", SIM_STRICT, SIM_INTERNAL_LOG },
	{ "strict-fast", SIM_STRICT, SIM_DEVICE_LOG },
	{ "ordered", SIM_ORDERED, SIM_INTERNAL_LOG },
	{ "unsafe", SIM_UNSAFE, SIM_NO_LOG },
};

static const uint64_t cache_mibs[] = { 64, 512, 4096 };

struct options {
	const char *disk, *mode;
	uint64_t cache_mib;
	uint32_t seed;
	unsigned int mixes;
	bool verbose, show_status, show_requests, count_bytes, no_discards;
	char **messages;
};

struct tally {
	unsigned int jobs, short_jobs;
	unsigned int in_vain; /* of those, in a mix where no job gains */
	double throughput, p99; /* the worst */
};

static void print_mix(const struct mix *mix, const struct mode *mode, uint64_t cache_mib)
{
	printf("-s %u -d %s -m %s -c %u ", mix->seed, mix->disk->name, mode->name,
	       (unsigned int)cache_mib);
	for (unsigned int i = 0; i < MAX_JOBS; i++)
		printf("%s%c", mix->jobs[i] ? mix->jobs[i]->name : "-",
		       i < MAX_JOBS - 1 ? ',' : ':');
}

static bool any_gains(const struct job_result *bare, const struct job_result *cached)
{
	for (unsigned int i = 0; i < MAX_JOBS; i++)
		if (cached[i].per_s > GAIN * bare[i].per_s)
			return true;
	return false;
}

static void compare(const struct options *options, const struct mix *mix, struct tally *tallies)
{
	uint64_t cache_mib = options->cache_mib ?: cache_mibs[mix->seed % COUNT(cache_mibs)];
	struct job_result bare[MAX_JOBS], cached[MAX_JOBS];

	mix_run(mix, &(struct sim_settings){}, bare);
	for (const struct mode *mode = modes; mode < modes + COUNT(modes); mode++) {
		struct tally *tally = &tallies[mode - modes];
		double bytes;

		if (options->mode && strcmp(options->mode, mode->name) != 0)
			continue;
		bytes = mix_run(mix,
				&(struct sim_settings){ cache_mib << 20, SIM_AUTO_AGE,
							mode->durability, mode->log },
				cached);
		if (mix->count_bytes) {
			print_mix(mix, mode, cache_mib);
			printf(" bytes %.3fx\n", bytes);
		}
		for (unsigned int i = 0; i < MAX_JOBS; i++) {
			double throughput = cached[i].per_s / bare[i].per_s;
			double p99 = cached[i].p99_ms / fmax(bare[i].p99_ms, NEGLIGIBLE_MS);
			bool falls_short = throughput < LEAST_THROUGHPUT || p99 > MOST_P99;

			if (!mix->jobs[i])
				continue;
			tally->throughput = fmin(tally->jobs ? tally->throughput : NAN, throughput);
			tally->p99 = fmax(tally->p99, p99);
			tally->jobs++;
			tally->short_jobs += falls_short;
			tally->in_vain += falls_short && !any_gains(bare, cached);
			if (!falls_short && !options->verbose)
				continue;
			print_mix(mix, mode, cache_mib);
			printf(" %s %.2fx (%.1f/s, bare %.1f), p99 %.2fx (%.1f ms, bare %.1f), ",
			       mix->jobs[i]->name, throughput, cached[i].per_s, bare[i].per_s, p99,
			       cached[i].p99_ms, bare[i].p99_ms);
			printf("mean %.2fx, worst %.0f ms%s\n", cached[i].mean_ms / bare[i].mean_ms,
			       cached[i].worst_ms,
			       any_gains(bare, cached) ? "" : " (no job gains)");
		}
	}
}

/* Two to four different jobs, of which one writes. */
static void draw(struct mix *mix)
{
	unsigned short random[3] = { 0x330e, mix->seed, mix->seed >> 16 };
	unsigned int kinds = 1, taken = 0, count;

	while (job_kinds[kinds].name)
		kinds++;
	nrand48(random);
	count = 2 + nrand48(random) % (MAX_JOBS - 1);
	memset(mix->jobs, 0, sizeof(mix->jobs));
	while (count) {
		unsigned int kind = nrand48(random) % kinds, place = nrand48(random) % MAX_JOBS;

		if (mix->jobs[place] || (taken & 1U << kind) || (!taken && !job_kinds[kind].writes))
			continue;
		mix->jobs[place] = &job_kinds[kind];
		taken |= 1U << kind;
		count--;
	}
}

static void parse(struct mix *mix, const char *text)
{
	char *copy = strdupa(text), *name;

	memset(mix->jobs, 0, sizeof(mix->jobs));
	for (unsigned int i = 0; (name = strsep(&copy, ",")); i++) {
		const struct job_kind *kind = job_kinds;

		while (kind->name && strcmp(kind->name, name) != 0)
			kind++;
		if (i == MAX_JOBS || (!kind->name && strcmp(name, "-") != 0))
			errx(2, "%s: a mix is up to %d of the jobs in job.c, or '-'", text,
			     MAX_JOBS);
		mix->jobs[i] = kind->name ? kind : NULL;
	}
}

static unsigned int sweep_disk(const struct options *options, const struct disk_model *disk,
			       char **given, char **row)
{
	struct mix mix = { .disk = disk,
			   .seed = options->seed,
			   .show_status = options->show_status,
			   .show_requests = options->show_requests,
			   .count_bytes = options->count_bytes,
			   .no_discards = options->no_discards,
			   .messages = options->messages };
	struct tally tallies[COUNT(modes)] = {};
	unsigned int short_jobs = 0;
	size_t size;
	FILE *out = open_memstream(row, &size);

	for (unsigned int i = 0; !*given && i < options->mixes; i++, mix.seed++) {
		draw(&mix);
		compare(options, &mix, tallies);
	}
	for (; *given; given++) {
		parse(&mix, *given);
		compare(options, &mix, tallies);
	}
	fprintf(out, "| %s |", disk->name);
	for (const struct tally *tally = tallies; tally < tallies + COUNT(modes); tally++) {
		if (tally->jobs)
			fprintf(out, " %.2f, %.1f (%u, %u of %u)", tally->throughput, tally->p99,
				tally->in_vain, tally->short_jobs, tally->jobs);
		fputs(" |", out);
		short_jobs += tally->short_jobs;
	}
	fclose(out);
	return short_jobs;
}

static void read_options(struct options *options, int argc, char **argv)
{
	char **message = options->messages = xcalloc(argc, sizeof(char *));
	int letter;

	while ((letter = getopt(argc, argv, "+s:n:d:m:c:vtrbDo:")) != -1) {
		if (letter == 's')
			options->seed = strtoul(optarg, NULL, 10);
		else if (letter == 'n')
			options->mixes = strtoul(optarg, NULL, 10);
		else if (letter == 'c')
			options->cache_mib = strtoul(optarg, NULL, 10);
		else if (letter == 'd' && disk_model_named(optarg))
			options->disk = optarg;
		else if (letter == 'm')
			options->mode = optarg;
		else if (letter == 'v')
			options->verbose = true;
		else if (letter == 't')
			options->show_status = true;
		else if (letter == 'r')
			options->show_requests = true;
		else if (letter == 'b')
			options->count_bytes = true;
		else if (letter == 'D')
			options->no_discards = true;
		else if (letter == 'o')
			*message++ = optarg;
		else
			errx(2, "%s", usage);
	}
	for (size_t i = 0; options->mode && strcmp(options->mode, modes[i].name) != 0; i++)
		if (i == COUNT(modes) - 1)
			errx(2, "no mode is called %s", options->mode);
}

int main(int argc, char **argv)
{
	struct options options = { .seed = 1, .mixes = 30 };
	unsigned int short_jobs = 0;
	char *table = NULL, *row;
	size_t size;
	FILE *out = open_memstream(&table, &size);

	read_options(&options, argc, argv);
	fputs("| Disk |", out);
	for (size_t i = 0; i < COUNT(modes); i++)
		fprintf(out, " `%s` |", modes[i].name);
	fputs("\n|---|---|---|---|---|---|\n", out);
	for (const struct disk_model *disk = disk_models; disk->name; disk++) {
		if (options.disk && strcmp(options.disk, disk->name) != 0)
			continue;
		short_jobs += sweep_disk(&options, disk, argv + optind, &row);
		fprintf(out, "%s\n", row);
		free(row);
		fflush(stdout);
	}
	fclose(out);
	printf("\nThe least throughput and the greatest p99, to bare\n"
	       "(jobs that fall short where no job gains, and all that do):\n\n%s",
	       table);
	free(table);
	free(options.messages);
	return short_jobs != 0;
}
