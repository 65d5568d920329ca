// SPDX-License-Identifier: GPL-2.0
/* Each job is a process of its own, so that even one that dies can be traced to its seed. */
#include <getopt.h>
#include <malloc.h>
#include <signal.h>
#include <stdarg.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "rig.h"

/* A seed takes well under a second. One that takes this long has met an endless loop. */
#define SEED_SECONDS 120
#define MAX_JOBS 256

static const char usage[] =
	"usage: crash-sim [OPTION]...\n"
	"  --seed N     the first seed; default 1\n"
	"  --states N   go on until so many distinct crash states are checked; default: one seed\n"
	"  --focus NAME only the seeds that have this focus\n"
	"  --jobs N     processes; default 1\n"
	"  --verbose    tell all that happens";

static const char *const count_names[NR_COUNTS] = {
	[COUNT_SEEDS] = "seeds",
	[COUNT_LIVES] = "lives",
	[COUNT_CUTS] = "cuts",
	[COUNT_STATES] = "states",
	[COUNT_BY_MODULE] = "by_module",
	[COUNT_BY_TOOL] = "by_tool",
	[COUNT_REPLAYED] = "replayed",
	[COUNT_WRAPPED] = "wrapped",
	[COUNT_CUT_TWICE] = "cut_twice",
	[COUNT_TORN] = "torn",
	[COUNT_BAD_SECTORS] = "bad_sectors",
	[COUNT_SALVAGED] = "salvaged",
	[COUNT_LOGLESS_TABLES] = "logless_tables",
	[COUNT_OLD_COPIES] = "old_copies",
	[COUNT_READS] = "reads",
	[COUNT_ZEROES] = "zeroes",
	[COUNT_PREFLUSHES] = "preflushes",
	[COUNT_METADATA_BARRIERS] = "metadata_barriers",
	[COUNT_BYPASSED] = "bypassed",
	[COUNT_QUIET_SPELLS] = "quiet_spells",
	[COUNT_FAILED_REQUESTS] = "failed_requests",
	[COUNT_RELOADS] = "reloads",
	[COUNT_GROWTHS] = "growths",
	[COUNT_MESSAGES] = "messages",
	[COUNT_SIGNALS] = "signals",
	[COUNT_SLEEPS] = "sleeps",
	[COUNT_REBOOTS] = "reboots",
	[COUNT_REMOVALS] = "removals",
	[COUNT_ORIGIN_FAULTS] = "origin_faults",
	[COUNT_LOG_FAULTS] = "log_faults",
	[COUNT_MEMORY_FAULTS] = "memory_faults",
	[COUNT_DOUBLE_FAULTS] = "double_faults",
	[COUNT_LEFT_ALONE] = "left_alone",
	[COUNT_DROPPED_WRITES] = "dropped_writes",
	[COUNT_LATE_WRITES] = "late_writes",
	[COUNT_LONG_SILENCES] = "long_silences",
	[COUNT_NESTED_STAMPS] = "nested_stamps",
	[COUNT_CLOCK_WRAPS] = "clock_wraps",
};

struct options {
	u64 seed, states, jobs;
	const struct focus *focus;
};

struct job {
	pid_t pid;
	u64 seed;
	struct tally tally;
};

struct tally *tally;
bool verbose;

void note(const char *format, ...)
{
	va_list arguments;

	if (!verbose)
		return;
	printf("%10.6f %6u ", (double)host_now() / NS_PER_S, rig_tick());
	va_start(arguments, format);
	vprintf(format, arguments);
	va_end(arguments);
	putchar('\n');
}

void fail(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vprintf(format, arguments);
	va_end(arguments);
	putchar('\n');
	fflush(stdout);
	_exit(EXIT_FAILURE);
}

static u64 number(const char *text, u64 most)
{
	char *end;
	u64 value = strtoull(text, &end, 10);

	if (*end || !value || value > most)
		errx(EXIT_TROUBLE, "'%s' is not a number from 1 to %llu", text,
		     (unsigned long long)most);
	return value;
}

static struct options parse_options(int argc, char **argv)
{
	static const struct option long_options[] = { { "seed", required_argument, NULL, 's' },
						      { "states", required_argument, NULL, 'n' },
						      { "jobs", required_argument, NULL, 'j' },
						      { "focus", required_argument, NULL, 'f' },
						      { "verbose", no_argument, NULL, 'v' },
						      {} };
	struct options options = { .seed = 1, .states = 1, .jobs = 1 };
	int option;

	while ((option = getopt_long(argc, argv, "", long_options, NULL)) != -1) {
		if (option == 's')
			options.seed = number(optarg, INT64_MAX);
		else if (option == 'n')
			options.states = number(optarg, INT64_MAX);
		else if (option == 'j')
			options.jobs = number(optarg, MAX_JOBS);
		else if (option == 'f')
			options.focus = focus_named(optarg);
		else if (option == 'v')
			verbose = true;
		else
			errx(EXIT_TROUBLE, "%s", usage);
	}
	if (optind != argc)
		errx(EXIT_TROUBLE, "%s", usage);
	return options;
}

/* Of the seeds from @seed on that are to be run, the one after the first @skipped. */
static u64 nth_seed(const struct options *options, u64 seed, u64 skipped)
{
	while ((options->focus && focus_of_seed(seed) != options->focus) || skipped--)
		seed++;
	return seed;
}

static void start_job(struct job *job, const struct options *options)
{
	pid_t pid = fork();

	if (pid < 0)
		err(EXIT_TROUBLE, "fork");
	if (pid) {
		job->pid = pid;
		return;
	}
	tally = &job->tally;
	for (; tally->count[COUNT_STATES] * options->jobs < options->states;
	     job->seed = nth_seed(options, job->seed + 1, options->jobs - 1)) {
		alarm(SEED_SECONDS);
		run_seed(job->seed);
	}
	exit(0);
}

/* Returns the first job to fail, once all have ended; or NULL. */
static const struct job *await_jobs(struct job *jobs, u64 count)
{
	const struct job *failed = NULL;
	struct job *job;
	int status;
	pid_t pid;

	while ((pid = wait(&status)) > 0) {
		if (status && !failed && WIFSIGNALED(status))
			printf("%s\n", strsignal(WTERMSIG(status)));
		for (job = jobs; job < jobs + count; job++) {
			if (job->pid != pid)
				continue;
			job->pid = 0;
			failed = failed ?: status ? job : NULL;
		}
		for (job = jobs; failed && job < jobs + count; job++) {
			if (job->pid)
				kill(job->pid, SIGKILL);
		}
	}
	return failed;
}

static void print_tally(const struct job *jobs, u64 count)
{
	const struct job *job;
	u64 worst_lag_ns = 0;
	int i;

	for (i = 0; i < NR_COUNTS; i++) {
		unsigned long long sum = 0;

		for (job = jobs; job < jobs + count; job++)
			sum += job->tally.count[i];
		printf("%s=%llu ", count_names[i], sum);
	}
	for (job = jobs; job < jobs + count; job++)
		worst_lag_ns = rc_max(worst_lag_ns, job->tally.worst_lag_ns);
	printf("worst_lag_ms=%llu\n", worst_lag_ns / NS_PER_MS);
}

int main(int argc, char **argv)
{
	struct options options = parse_options(argc, argv);
	struct job *jobs = mmap(NULL, options.jobs * sizeof(*jobs), PROT_READ | PROT_WRITE,
				MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	const struct job *failed;
	u64 i;

	if (jobs == MAP_FAILED)
		err(EXIT_TROUBLE, "mmap");
	/* Every recovery takes megabytes for a moment. Fresh pages would cost more than it does. */
	mallopt(M_MMAP_THRESHOLD, 32 << 20);
	mallopt(M_TRIM_THRESHOLD, 512 << 20);
	for (i = 0; i < options.jobs; i++) {
		jobs[i].seed = nth_seed(&options, options.seed, i);
		start_job(&jobs[i], &options);
	}
	failed = await_jobs(jobs, options.jobs);
	if (failed)
		printf("To repeat this failure: %s --seed %llu --verbose\n", argv[0],
		       (unsigned long long)failed->seed);
	else
		print_tally(jobs, options.jobs);
	return failed ? EXIT_FAILURE : 0;
}
