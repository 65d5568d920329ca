// SPDX-License-Identifier: GPL-2.0
/*
 * Writes a made-up binary blktrace, BASE.blktrace.CPU, of a disk that serves
 * reads, writes, merged writes and flushes, each completing on a CPU of its
 * own choosing. Prints what a reader should find, as JSON.
 */
#include <byteswap.h>
#include <err.h>
#include <getopt.h>
#include <inttypes.h>
#include <linux/blktrace_api.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define NR_FILES 4
#define DEVICE (8U << 20 | 16)
#define BLOCK_SECTORS 8
#define BLOCK_BYTES 4096

static const char usage[] = "usage: tracegen [-b] [-a ACTIONS] [-k BLOCKS] EVENTS BASE\n"
			    "  -b  write the other byte order\n"
			    "  -a  write only these of QGMDC, as blktrace -a would\n"
			    "  -k  spread requests over this many blocks of 4 KiB";

struct tally {
	uint64_t requests, bytes, latency_ns;
};

struct generator {
	bool swap;
	const char *actions;
	uint64_t blocks;
	FILE *files[NR_FILES];
	uint32_t sequences[NR_FILES];
	unsigned short seed[3];
	uint64_t now_ns, events;
	struct tally reads, writes;
	uint64_t flushes;
};

static uint64_t draw(struct generator *gen, uint64_t below)
{
	return nrand48(gen->seed) % below;
}

static void swap_record(struct blk_io_trace *record)
{
	record->magic = bswap_32(record->magic);
	record->sequence = bswap_32(record->sequence);
	record->time = bswap_64(record->time);
	record->sector = bswap_64(record->sector);
	record->bytes = bswap_32(record->bytes);
	record->action = bswap_32(record->action);
	record->device = bswap_32(record->device);
	record->cpu = bswap_32(record->cpu);
}

static void emit(struct generator *gen, char action, uint32_t categories, uint64_t sector,
		 uint32_t bytes)
{
	static const char letters[] = "QGMDC";
	static const uint32_t codes[] = { BLK_TA_QUEUE, BLK_TA_GETRQ, BLK_TA_BACKMERGE,
					  BLK_TA_ISSUE, BLK_TA_COMPLETE };
	unsigned int cpu = draw(gen, NR_FILES);
	struct blk_io_trace record = {
		.magic = BLK_IO_TRACE_MAGIC | BLK_IO_TRACE_VERSION,
		.sector = sector,
		.bytes = bytes,
		.action = codes[strchr(letters, action) - letters] | BLK_TC_ACT(categories),
		.device = DEVICE,
		.cpu = cpu,
	};

	gen->now_ns += action == 'C' ? 20000 + draw(gen, 200000) : 500;
	gen->events++;
	if (!strchr(gen->actions, action))
		return;
	record.time = gen->now_ns;
	record.sequence = ++gen->sequences[cpu];
	if (gen->swap)
		swap_record(&record);
	fwrite(&record, sizeof(record), 1, gen->files[cpu]);
}

/* One request to the disk, merged from @parts that were queued one by one. */
static void transfer(struct generator *gen, uint32_t direction, unsigned int parts)
{
	struct tally *tally = direction == BLK_TC_READ ? &gen->reads : &gen->writes;
	uint64_t sector = draw(gen, gen->blocks) * BLOCK_SECTORS, queued_ns = 0;

	for (unsigned int i = 0; i < parts; i++) {
		emit(gen, 'Q', direction, sector + i * BLOCK_SECTORS, BLOCK_BYTES);
		queued_ns += gen->now_ns;
		emit(gen, i ? 'M' : 'G', direction, sector + i * BLOCK_SECTORS, BLOCK_BYTES);
	}
	emit(gen, 'D', direction | BLK_TC_FS, sector, parts * BLOCK_BYTES);
	emit(gen, 'C', direction | BLK_TC_FS, sector, parts * BLOCK_BYTES);
	tally->requests += parts;
	tally->bytes += parts * BLOCK_BYTES;
	tally->latency_ns += parts * gen->now_ns - queued_ns;
}

static void flush(struct generator *gen)
{
	emit(gen, 'Q', BLK_TC_WRITE | BLK_TC_SYNC | BLK_TC_FLUSH, 0, 0);
	emit(gen, 'D', BLK_TC_READ | BLK_TC_FLUSH | BLK_TC_FS, 0, 0);
	emit(gen, 'C', BLK_TC_READ | BLK_TC_FLUSH | BLK_TC_FS, 0, 0);
	emit(gen, 'C', BLK_TC_WRITE | BLK_TC_SYNC | BLK_TC_FS, 0, 0);
	gen->flushes++;
}

static void generate(struct generator *gen, uint64_t events)
{
	while (gen->events < events) {
		uint64_t choice = draw(gen, 100);

		if (choice < 2)
			flush(gen);
		else if (choice < 50)
			transfer(gen, BLK_TC_READ, 1);
		else
			transfer(gen, BLK_TC_WRITE, 1 + draw(gen, 3));
	}
}

static void print_tally(const char *name, const struct tally *tally)
{
	printf("\"%ss\": %" PRIu64 ", \"%s_bytes\": %" PRIu64 ", \"%s_mean_ms\": %.9f, ", name,
	       tally->requests, name, tally->bytes, name,
	       (double)tally->latency_ns / 1e6 / (double)(tally->requests ?: 1));
}

static void read_options(struct generator *gen, int argc, char **argv)
{
	int option;

	while ((option = getopt(argc, argv, "ba:k:")) != -1) {
		if (option == 'b')
			gen->swap = true;
		else if (option == 'a')
			gen->actions = optarg;
		else if (option == 'k')
			gen->blocks = strtoull(optarg, NULL, 10);
		else
			errx(2, "%s", usage);
	}
	if (argc - optind != 2 || !gen->blocks)
		errx(2, "%s", usage);
}

int main(int argc, char **argv)
{
	struct generator gen = {
		.actions = "QGMDC",
		.blocks = 1U << 18,
		.seed = { 1, 2, 3 },
		.now_ns = 86400000000000ULL,
	};

	read_options(&gen, argc, argv);
	for (int cpu = 0; cpu < NR_FILES; cpu++) {
		char path[4096];

		snprintf(path, sizeof(path), "%s.blktrace.%d", argv[optind + 1], cpu);
		gen.files[cpu] = fopen(path, "w");
		if (!gen.files[cpu])
			err(1, "%s", path);
	}
	generate(&gen, strtoull(argv[optind], NULL, 10));
	for (int cpu = 0; cpu < NR_FILES; cpu++)
		if (ferror(gen.files[cpu]) || fclose(gen.files[cpu]))
			err(1, "cannot write the trace");

	printf("{ ");
	print_tally("read", &gen.reads);
	print_tally("write", &gen.writes);
	printf("\"flushes\": %" PRIu64 " }\n", gen.flushes);
	return 0;
}
