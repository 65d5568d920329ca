// SPDX-License-Identifier: GPL-2.0
/*
 * Concurrent direct I/O of all kinds, every read checked against a model. The
 * model lives in a file, so a later run can go on with it, or compare another
 * device, such as the bare origin, with it.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <linux/fs.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "worker.h"

#define MAX_THREADS 64
#define MIN_SECTORS 16

static const char usage[] =
	"usage: soak [OPTION]... MODEL DEVICE\n"
	"A new MODEL file expects the tested area to hold zeroes.\n"
	"  --check         read the area once, and write nothing\n"
	"  --requests N    stop after N requests (default: at SIGTERM)\n"
	"  --ops LIST      some of read,stream,write,append,fua,flush,discard,zero\n"
	"  --offset N      the area's first sector\n"
	"  --sectors N     the area's length (default: to the device's end)\n"
	"  --threads N     default 8\n"
	"  --seed N\n"
	"  --allow-errors  requests may fail; data must be right all the same\n"
	"Exits with 1 on wrong data or a failed request, and with 2 if it cannot run.";

static struct job job = { .ops = ~0U };
static unsigned long max_requests;
static unsigned long nr_threads = 8;
static bool check_only;

static unsigned long parse_number(const char *text)
{
	unsigned long number;
	char *end;

	errno = 0;
	number = strtoul(text, &end, 10);
	if (errno || end == text || *end)
		errx(2, "not a number: %s", text);
	return number;
}

static unsigned int parse_ops(char *list)
{
	unsigned int ops = 0;

	while (list) {
		const char *name = strsep(&list, ",");
		int op = op_by_name(name);

		if (op < 0)
			errx(2, "no such request: %s", name);
		ops |= 1U << op;
	}
	return ops;
}

static void set_option(int option)
{
	switch (option) {
	case 'c':
		check_only = true;
		break;
	case 'r':
		max_requests = parse_number(optarg);
		break;
	case 'p':
		job.ops = parse_ops(optarg);
		break;
	case 'o':
		job.offset = parse_number(optarg);
		break;
	case 'n':
		job.sectors = parse_number(optarg);
		break;
	case 't':
		nr_threads = parse_number(optarg);
		break;
	case 's':
		job.seed = parse_number(optarg);
		break;
	case 'e':
		job.allow_errors = true;
		break;
	default:
		errx(2, "%s", usage);
	}
}

static void parse_options(int argc, char **argv)
{
	static const struct option options[] = {
		{ "check", no_argument, NULL, 'c' },
		{ "requests", required_argument, NULL, 'r' },
		{ "ops", required_argument, NULL, 'p' },
		{ "offset", required_argument, NULL, 'o' },
		{ "sectors", required_argument, NULL, 'n' },
		{ "threads", required_argument, NULL, 't' },
		{ "seed", required_argument, NULL, 's' },
		{ "allow-errors", no_argument, NULL, 'e' },
		{ NULL, 0, NULL, 0 },
	};
	int option;

	while ((option = getopt_long(argc, argv, "", options, NULL)) != -1)
		set_option(option);
	if (argc - optind != 2)
		errx(2, "%s", usage);
	if (!nr_threads || nr_threads > MAX_THREADS)
		errx(2, "from 1 to %d threads, please", MAX_THREADS);
}

static void open_device(const char *path)
{
	uint64_t bytes, end;
	int block_bytes;

	job.fd = open(path, (check_only ? O_RDONLY : O_RDWR) | O_DIRECT | O_CLOEXEC);
	if (job.fd < 0 || ioctl(job.fd, BLKGETSIZE64, &bytes) ||
	    ioctl(job.fd, BLKSSZGET, &block_bytes))
		err(2, "%s", path);
	job.alignment = block_bytes / SECTOR_BYTES;

	end = bytes / SECTOR_BYTES;
	if (!job.sectors && job.offset < end)
		job.sectors = end - job.offset;
	if (job.sectors < MIN_SECTORS || job.offset + job.sectors > end)
		errx(2, "%s: the area is too small, or ends beyond the device", path);
}

static void run_workers(void)
{
	const struct timespec poll_interval = { .tv_nsec = 20000000 };
	pthread_t threads[MAX_THREADS];
	unsigned long started;
	sigset_t stop;

	sigemptyset(&stop);
	sigaddset(&stop, SIGTERM);
	pthread_sigmask(SIG_BLOCK, &stop, NULL);

	for (started = 0; started < nr_threads; started++)
		if (pthread_create(&threads[started], NULL, worker_run, &job))
			errx(2, "cannot start a thread");
	while (!job.stop && (!max_requests || job.requests < max_requests))
		if (sigtimedwait(&stop, NULL, &poll_interval) == SIGTERM)
			break;
	job.stop = true;
	while (started)
		pthread_join(threads[--started], NULL);
}

int main(int argc, char **argv)
{
	parse_options(argc, argv);
	open_device(argv[optind + 1]);
	job.model = model_open(argv[optind], job.sectors);

	if (check_only)
		worker_check_all(&job);
	else
		run_workers();

	printf("requests=%lu errors=%lu\n", (unsigned long)job.requests, (unsigned long)job.errors);
	return job.failed;
}
