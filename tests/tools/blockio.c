// SPDX-License-Identifier: GPL-2.0
/*
 * Send a scripted series of requests to a device, with direct I/O and nothing else: no probing
 * read, no flush on close. A sector's contents follow from its address and a seed, so any later
 * run can check them, through the cache or on the bare origin.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libaio.h>
#include <linux/fs.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#define PAGE_BYTES 4096UL
#define PIECE_BYTES (1UL << 20)
#define MAX_STARTED 64
#define MAX_OPERANDS 3

static const char usage[] =
	"usage: blockio DEVICE STEP...\n"
	"  write OFFSET BYTES SEED   seed 0 stands for zeroes\n"
	"  fua OFFSET BYTES SEED     write with FUA, and without a flush\n"
	"  check OFFSET BYTES SEED   read and compare\n"
	"  read OFFSET BYTES\n"
	"  start-read OFFSET BYTES   do not wait for it before the next step\n"
	"  discard OFFSET BYTES\n"
	"  zero OFFSET BYTES\n"
	"  flush\n"
	"  sleep MS\n"
	"  print                     print the number of the round, from 1\n"
	"  repeat ROUNDS STRIDE      the steps up to 'end', adding STRIDE to offsets each round\n"
	"Numbers may end in K, M or G. Exits with 1 on wrong data, 2 on a failed request,\n"
	"and 3 if it cannot run.";

enum {
	WRONG_DATA = 1,
	FAILED_REQUEST,
	CANNOT_RUN
};

struct request {
	uint64_t offset;
	uint64_t bytes;
	uint64_t seed;
	uint64_t round;
};

static int fd;
static uint64_t *buffer;
static io_context_t started_reads, fua_writes;

static uint64_t parse_number(const char *text)
{
	static const char units[] = "KMG";
	const char *unit;
	uint64_t number;
	char *end;

	if (!text)
		errx(CANNOT_RUN, "%s", usage);
	number = strtoull(text, &end, 10);
	unit = *end ? strchr(units, *end) : NULL;
	if (end == text || end[!!unit])
		errx(CANNOT_RUN, "not a number: %s", text);
	return unit ? number << (10 * (unit - units + 1)) : number;
}

static uint64_t word_at(uint64_t offset, uint64_t seed)
{
	return seed ? (seed << 48) ^ offset : 0;
}

static void fill(const struct request *request)
{
	for (uint64_t i = 0; i < request->bytes / sizeof(*buffer); i++)
		buffer[i] = word_at(request->offset + i * sizeof(*buffer), request->seed);
}

static void expect_whole(const char *what, const struct request *request, long result)
{
	if (result == (long)request->bytes)
		return;
	errx(FAILED_REQUEST, "%s of %" PRIu64 " bytes at %" PRIu64 ": %s", what, request->bytes,
	     request->offset, result < 0 ? strerror(errno) : "cut short");
}

static void submit(io_context_t *context, struct iocb *iocb)
{
	if ((!*context && io_setup(MAX_STARTED, context)) || io_submit(*context, 1, &iocb) != 1)
		errx(CANNOT_RUN, "cannot submit asynchronous I/O");
}

static void do_write(const struct request *request)
{
	fill(request);
	expect_whole("write", request, pwrite(fd, buffer, request->bytes, (off_t)request->offset));
}

/* A synchronous RWF_DSYNC write would be followed by a flush. */
static void do_fua(const struct request *request)
{
	struct io_event event;
	struct iocb iocb;

	fill(request);
	io_prep_pwrite(&iocb, fd, buffer, request->bytes, (off_t)request->offset);
	iocb.aio_rw_flags = RWF_DSYNC;
	submit(&fua_writes, &iocb);
	while (io_getevents(fua_writes, 1, 1, &event, NULL) != 1)
		;
	errno = -(int)event.res;
	expect_whole("FUA write", request, (long)event.res);
}

static void do_read(const struct request *request)
{
	expect_whole("read", request, pread(fd, buffer, request->bytes, (off_t)request->offset));
}

static void do_check(const struct request *request)
{
	memset(buffer, 0xff, request->bytes);
	do_read(request);
	for (uint64_t i = 0; i < request->bytes / sizeof(*buffer); i++) {
		uint64_t offset = request->offset + i * sizeof(*buffer);

		if (buffer[i] != word_at(offset, request->seed))
			errx(WRONG_DATA, "byte %" PRIu64 ": %016" PRIx64 " is not of seed %" PRIu64,
			     offset, buffer[i], request->seed);
	}
}

/* The kernel waits for these when the process exits. */
static void do_start_read(const struct request *request)
{
	static char ignored[PIECE_BYTES] __attribute__((aligned(PAGE_BYTES)));
	struct iocb iocb;

	io_prep_pread(&iocb, fd, ignored, request->bytes, (off_t)request->offset);
	submit(&started_reads, &iocb);
}

static void erase(const char *what, unsigned long command, const struct request *request)
{
	uint64_t range[2] = { request->offset, request->bytes };

	expect_whole(what, request, ioctl(fd, command, range) ? -1 : (long)request->bytes);
}

static void do_discard(const struct request *request)
{
	erase("discard", BLKDISCARD, request);
}

static void do_zero(const struct request *request)
{
	erase("zeroing", BLKZEROOUT, request);
}

static void do_flush(const struct request *request)
{
	if (fdatasync(fd))
		err(FAILED_REQUEST, "flush");
}

static void do_sleep(const struct request *request)
{
	usleep(request->offset * 1000);
}

static void do_print(const struct request *request)
{
	dprintf(STDOUT_FILENO, "%" PRIu64 "\n", request->round + 1);
}

static const struct step {
	const char *name;
	void (*run)(const struct request *request);
	int nr_operands;
	bool in_pieces;
} steps[] = {
	{ "write", do_write, 3, true },
	{ "fua", do_fua, 3, true },
	{ "check", do_check, 3, true },
	{ "read", do_read, 2, true },
	{ "start-read", do_start_read, 2, true },
	{ "discard", do_discard, 2, false },
	{ "zero", do_zero, 2, false },
	{ "flush", do_flush, 0, false },
	{ "sleep", do_sleep, 1, false },
	{ "print", do_print, 0, false },
	{ NULL, NULL, 0, false },
};

/* Run the step at @words. Returns the words after it. */
static char **run_step(char **words, uint64_t round, uint64_t stride)
{
	uint64_t operands[MAX_OPERANDS] = { 0 }, left;
	const struct step *step = steps;
	struct request request;

	while (step->name && strcmp(step->name, *words))
		step++;
	if (!step->name)
		errx(CANNOT_RUN, "no such step: %s\n%s", *words, usage);
	for (int i = 0; i < step->nr_operands; i++)
		operands[i] = parse_number(*++words);

	request = (struct request){ operands[0], operands[1], operands[2], round };
	if (step->nr_operands > 1)
		request.offset += round * stride;
	left = request.bytes;
	do {
		request.bytes = step->in_pieces ? MIN(left, PIECE_BYTES) : left;
		step->run(&request);
		request.offset += request.bytes;
		left -= request.bytes;
	} while (left);
	return words + 1;
}

static char **run_repeat(char **words)
{
	uint64_t rounds = parse_number(words[1]), stride = parse_number(words[2]);
	char **next = words + 3;

	if (!rounds)
		errx(CANNOT_RUN, "a repeat needs at least one round");
	for (uint64_t round = 0; round < rounds; round++) {
		for (next = words + 3; *next && strcmp(*next, "end");)
			next = run_step(next, round, stride);
	}
	return *next ? next + 1 : next;
}

int main(int argc, char **argv)
{
	struct stat file;

	if (argc < 3)
		errx(CANNOT_RUN, "%s", usage);
	/* An image is checked on the host, whose filesystem may not offer direct I/O. */
	if (stat(argv[1], &file))
		err(CANNOT_RUN, "%s", argv[1]);
	fd = open(argv[1], O_RDWR | (S_ISBLK(file.st_mode) ? O_DIRECT : 0));
	buffer = aligned_alloc(PAGE_BYTES, PIECE_BYTES);
	if (fd < 0 || !buffer)
		err(CANNOT_RUN, "%s", argv[1]);

	for (argv += 2; *argv;)
		argv = strcmp(*argv, "repeat") ? run_step(argv, 0, 0) : run_repeat(argv);
	return 0;
}
