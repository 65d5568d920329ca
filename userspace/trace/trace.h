/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reads a block trace, in whatever format, as a stream of requests.
 *
 *	input.c		bytes and lines, from a file, gzip or standard input
 *	source.c	events from one file, through the parser of its format
 *	detect.c	the format of a text file, from a sample
 *	stray.c		mends timestamps that cannot be right
 *	order.c		one stream in time order, from all the files
 *	pair.c		requests, each once, with the latency of its completion
 *	plausible.c	refuses what no disk could have done
 *	trace.c		joins these up
 *
 * Each stage holds a bounded window, so memory does not grow with the file.
 * Functions that fail print why, and return CLI_EXIT_FAILURE.
 */
#ifndef RAMCACHECTL_TRACE_H
#define RAMCACHECTL_TRACE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TRACE_SECTOR_SHIFT 9
#define TRACE_BLOCK_SHIFT 12
#define TRACE_SECTORS_PER_BLOCK 8
/* A device's index and a sector then fit in 64 bits together. */
#define TRACE_MAX_DEVICES 255
#define TRACE_SECTOR_BITS 55

#define TRACE_NS_PER_MS 1000000ULL
#define TRACE_NS_PER_S 1000000000ULL
#define TRACE_UNKNOWN UINT64_MAX

enum trace_op {
	TRACE_READ,
	TRACE_WRITE,
	TRACE_DISCARD,
	TRACE_FLUSH, /* with no data */
	TRACE_NR_OPS,
};

#define TRACE_PREFLUSH 0x01 /* set on TRACE_FLUSH too */
#define TRACE_FUA 0x02
#define TRACE_SYNC 0x04
#define TRACE_FAILED 0x08

struct trace_request {
	uint64_t time_ns; /* since the first request; never goes back */
	uint64_t latency_ns; /* queued to completed, or TRACE_UNKNOWN */
	uint64_t service_ns; /* sent to the driver to completed, or TRACE_UNKNOWN */
	uint64_t sector;
	uint32_t bytes;
	uint8_t op;
	uint8_t flags;
	uint8_t device; /* an index into trace_summary.devices */
};

static inline uint64_t trace_end_sector(const struct trace_request *request)
{
	return request->sector + (((uint64_t)request->bytes + 511) >> TRACE_SECTOR_SHIFT);
}

/* These three are for requests with a length. Blocks are the module's, of 4 KiB. */
static inline uint64_t trace_first_block(const struct trace_request *request)
{
	return request->sector / TRACE_SECTORS_PER_BLOCK;
}

static inline uint64_t trace_last_block(const struct trace_request *request)
{
	return (trace_end_sector(request) - 1) / TRACE_SECTORS_PER_BLOCK;
}

/* A bit for each sector of @block that the request covers. */
static inline uint8_t trace_sectors_in(const struct trace_request *request, uint64_t block)
{
	uint8_t sectors = 0xff;

	if (block == trace_first_block(request))
		sectors <<= request->sector % TRACE_SECTORS_PER_BLOCK;
	if (block == trace_last_block(request))
		sectors &= 0xff >> -trace_end_sector(request) % TRACE_SECTORS_PER_BLOCK;
	return sectors;
}

/* Tells a sector or block on the request's device from its like on any other. */
static inline uint64_t trace_key(const struct trace_request *request, uint64_t position)
{
	return (uint64_t)request->device << TRACE_SECTOR_BITS | position;
}

/* The event by which a device's requests are counted: the last of these that it has. */
enum trace_basis {
	TRACE_BY_NOTHING,
	TRACE_BY_COMPLETION,
	TRACE_BY_ISSUE,
	TRACE_BY_QUEUE,
};

struct trace_device {
	char name[48]; /* "8,0", or "host,disk" */
	uint32_t number; /* as the kernel packs it; 0 if the format has none */
	enum trace_basis basis;
	bool below; /* another traced device passes its requests down to this one */
	uint64_t requests[TRACE_NR_OPS]; /* these two include what was left out */
	uint64_t bytes[TRACE_NR_OPS];
	uint64_t left_out;
};

/* What the files held besides requests. */
struct trace_summary {
	const char *format; /* "blktrace", "blkparse", "tracepoints", "msr" or "blkreplay" */
	bool can_show_flushes;
	bool has_remaps; /* without them, a device cannot be seen to lie below another */
	struct trace_device devices[TRACE_MAX_DEVICES];
	unsigned int nr_devices;
	unsigned int nr_files;
	uint64_t events;
	uint64_t comment_lines; /* headings and summaries too */
	uint64_t bad_lines;
	char first_bad_line[160]; /* "line 7 of FILE" */
	uint64_t bad_bytes;
	uint64_t cut_files;
	uint64_t stray_times;
	uint64_t late_events; /* too far out of order to be put back */
	uint64_t rounded_times; /* by a spreadsheet, as in 1.28E+17 */
	uint64_t rounded_offsets;
	uint64_t lost_events; /* as far as the recorder says so */
	uint64_t longest_pause_ns; /* between two requests */
	uint64_t passthrough; /* commands that address no sector */
};

/* The files of one trace. */
struct trace_files {
	char *name; /* for people */
	char **paths; /* "-" is standard input */
	size_t nr_paths;
};

/*
 * Adds the files that @operand stands for: itself, or a whole per-CPU set,
 * named by a member, its base name or its folder. Start from a zeroed @files.
 */
int trace_files_add(struct trace_files *files, const char *operand);
bool trace_files_overlap(const struct trace_files *a, const struct trace_files *b);
void trace_files_free(struct trace_files *files);

struct trace_options {
	const char *device; /* read only this one: "8,0", "8:0" or a node; NULL for all */
	bool progress; /* on standard error, from the millionth event */
	bool allow_empty; /* otherwise a trace with no request is an error */
};

/* Returns 0 to go on; anything else ends the reading and is passed back. */
typedef int trace_request_fn(void *context, const struct trace_request *request);

/* Calls @fn for each request in time order, and fills @summary. */
int trace_read(const struct trace_files *files, const struct trace_options *options,
	       trace_request_fn *fn, void *context, struct trace_summary *summary);

#endif
