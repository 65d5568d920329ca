// SPDX-License-Identifier: GPL-2.0
/*
 * The drain message returns only when it is done, so a child process sends it
 * while we watch the status. libdevmapper rules out a thread.
 */
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli.h"
#include "drain.h"
#include "system/interrupt.h"

#define POLL_MS 250
#define FIRST_REPORT_SECONDS 1
/* A log file wants fewer lines than a terminal, where each replaces the last. */
#define LOG_REPORT_SECONDS 5

struct progress {
	struct cache *cache;
	uint64_t dirty_at_start, written_at_start;
	double start, next_report;
	bool terminal, shown;
};

/* Writes that arrive meanwhile are not part of this drain. */
static uint64_t bytes_left(const struct progress *progress, uint64_t written)
{
	uint64_t dirty = cache_number(progress->cache, "dirty_bytes");
	uint64_t owed = written < progress->dirty_at_start ? progress->dirty_at_start - written : 0;

	return owed && owed < dirty ? owed : dirty;
}

static void show_progress(struct progress *progress)
{
	double elapsed = monotonic_seconds() - progress->start;
	struct cache *cache = progress->cache;
	uint64_t written, left;
	double rate;

	if (elapsed < progress->next_report || !cache_refresh(cache))
		return;
	written = cache_number(cache, "written_bytes");
	written = written > progress->written_at_start ? written - progress->written_at_start : 0;
	left = bytes_left(progress, written);
	rate = written ? (double)written / elapsed : (double)cache_number(cache, "origin_rate");

	fprintf(stderr, "%sDraining %s: %s to write", progress->terminal ? "\r\033[K" : "",
		cache->device.name, human_size(left).text);
	if (!strcmp(cache_text(cache, "state"), "stalled"))
		fputs(", but the origin does not answer", stderr);
	else if (rate > 0)
		fprintf(stderr, " at %s/s, about %s left", human_size((uint64_t)rate).text,
			human_duration(fmax(1, (double)left / rate)).text);
	if (!progress->terminal) {
		fputc('\n', stderr);
		progress->next_report = elapsed + LOG_REPORT_SECONDS;
	}
	progress->shown = true;
}

static _Noreturn void send_messages(const char *name, const char *const *messages, int reply)
{
	interrupt_ignore();
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	while (*messages && mapper_message(name, *messages))
		messages++;
	if (!*messages)
		_exit(0);
	dprintf(reply, "%s", mapper_reason());
	_exit(CLI_EXIT_FAILURE);
}

/* Returns once the child has replied or gone. */
static void watch(struct cache *cache, pid_t child, int reply)
{
	struct progress progress = {
		.cache = cache,
		.dirty_at_start = cache_number(cache, "dirty_bytes"),
		.written_at_start = cache_number(cache, "written_bytes"),
		.start = monotonic_seconds(),
		.next_report = FIRST_REPORT_SECONDS,
		.terminal = isatty(STDERR_FILENO),
	};
	struct pollfd wait = { .fd = reply, .events = POLLIN };

	while (poll(&wait, 1, POLL_MS) <= 0) {
		if (interrupt_signal())
			kill(child, SIGKILL);
		show_progress(&progress);
	}
	if (progress.shown && progress.terminal)
		fputs("\r\033[K", stderr);
}

static int drain(struct cache *cache, const char *const *messages)
{
	const char *name = cache->device.name;
	char reason[1024] = "";
	int ends[2], outcome = 0;
	pid_t child;

	if (cache->device.suspended)
		return cli_error("cannot drain %s: it is suspended", name);
	if (pipe2(ends, O_CLOEXEC))
		return cli_error("cannot drain %s: %m", name);
	cache_refresh(cache);
	child = fork();
	if (!child)
		send_messages(name, messages, ends[1]);
	close(ends[1]);
	if (child < 0) {
		close(ends[0]);
		return cli_error("cannot drain %s: %m", name);
	}
	watch(cache, child, ends[0]);
	if (read(ends[0], reason, sizeof(reason) - 1) <= 0)
		snprintf(reason, sizeof(reason), "interrupted");
	close(ends[0]);
	if (TEMP_FAILURE_RETRY(waitpid(child, &outcome, 0)) == child && !outcome)
		return 0;
	cache_refresh(cache);
	return cli_error("cannot drain %s: %s; %s is still only in the cache", name, reason,
			 human_size(cache_number(cache, "dirty_bytes")).text);
}

int drain_cache(struct cache *cache)
{
	static const char *const messages[] = { "drain", NULL };

	return drain(cache, messages);
}

/* The first drain spares writers the speed of write-through for most of the wait. */
int quiesce_cache(struct cache *cache)
{
	static const char *const messages[] = { "drain", "write_through on", "drain", NULL };

	return drain(cache, messages);
}

int quiesce_cache_now(struct cache *cache)
{
	static const char *const messages[] = { "write_through on", "drain", NULL };

	return drain(cache, messages);
}

/* A message would wait for a silent origin even if it changes nothing. */
void unquiesce_cache(const struct cache *cache)
{
	struct cache now;

	if (!strcmp(cache_setting(cache, "write_through"), "on") ||
	    !cache_load(cache->device.name, &now))
		return;
	if (!now.device.suspended && !strcmp(cache_setting(&now, "write_through"), "on"))
		cache_set(&now, "write_through", "off");
	cache_release(&now);
}
