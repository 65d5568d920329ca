// SPDX-License-Identifier: GPL-2.0
/*
 * Each holder has a folder in RUN_DIR, with a mark for each cache that would not
 * write through but for the holders. A transient holder keeps its folder locked,
 * so the marks of one that was killed are known, and the next holder clears them.
 */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli.h"
#include "hold.h"
#include "system/interrupt.h"

#define RUN_DIR "/run/ramcache"
#define LOCK_DIR RUN_DIR "/hold-locks"
#define TRANSIENT RUN_DIR "/backup."
#define ALL_HOLDERS "{" RUN_DIR "/" HOLDER_BATTERY "," RUN_DIR "/" HOLDER_FREEZE "," TRANSIENT "*}"

struct path {
	char text[sizeof(RUN_DIR) + 32 + MAPPER_NAME_SIZE];
};

/* An empty @name gives the folder. */
static struct path path_of(const struct holder *holder, const char *name)
{
	struct path path;

	snprintf(path.text, sizeof(path.text), RUN_DIR "/%s/%s", holder->name, name);
	return path;
}

int hold_begin(const struct holder *holder)
{
	mkdir(RUN_DIR, 0755);
	if (mkdir(path_of(holder, "").text, 0755) && errno != EEXIST)
		return cli_error("cannot make %s: %m", path_of(holder, "").text);
	return 0;
}

int hold_begin_transient(struct holder *holder)
{
	static char folder[] = TRANSIENT "XXXXXX";

	mkdir(RUN_DIR, 0755);
	/* The descriptor stays open until we exit. */
	if (!mkdtemp(folder) || flock(open(folder, O_RDONLY | O_CLOEXEC), LOCK_EX))
		return cli_error("cannot make a folder in " RUN_DIR ": %m");
	holder->name = basename(folder);
	return 0;
}

bool hold_in_force(const struct holder *holder)
{
	return !access(path_of(holder, "").text, F_OK);
}

void hold_mark(const struct holder *holder, const char *name, bool held)
{
	struct path mark = path_of(holder, name);

	if (!held)
		unlink(mark.text);
	else if (mknod(mark.text, S_IFREG | 0644, 0) && errno != EEXIST)
		cli_warn("%s: %m; %s will stay in write-through", mark.text, name);
}

/* Guards a cache's marks together with its setting. Draining matters more, so this cannot fail. */
static int lock_cache(const char *name)
{
	char *path = xasprintf(LOCK_DIR "/%s", name);
	int fd;

	mkdir(LOCK_DIR, 0700);
	fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	if (fd >= 0)
		TEMP_FAILURE_RETRY(flock(fd, LOCK_EX));
	free(path);
	return fd;
}

static void unlock_cache(int fd)
{
	if (fd >= 0)
		close(fd);
}

static bool is_abandoned(const char *folder)
{
	bool abandoned;
	int fd;

	if (strncmp(folder, TRANSIENT, strlen(TRANSIENT)))
		return false;
	fd = open(folder, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return true;
	abandoned = !flock(fd, LOCK_SH | LOCK_NB);
	close(fd);
	return abandoned;
}

/* Had another holder marked the cache @name? The marks of dead ones count this once. */
static bool marked_by_another(const struct holder *holder, const char *name, bool count_dead)
{
	glob_t folders = {};
	bool marked = false;

	glob(ALL_HOLDERS, GLOB_BRACE, NULL, &folders);
	for (size_t i = 0; i < folders.gl_pathc; i++) {
		const char *folder = folders.gl_pathv[i];
		struct holder other = { .name = basename(folder) };
		bool dead;

		if (!strcmp(other.name, holder->name) || access(path_of(&other, name).text, F_OK))
			continue;
		dead = is_abandoned(folder);
		marked |= !dead || count_dead;
		if (dead) {
			hold_mark(&other, name, false);
			rmdir(folder);
		}
	}
	globfree(&folders);
	return marked;
}

static int hold_cache(const struct holder *holder, struct cache *cache)
{
	const char *name = cache->device.name;
	int lock = lock_cache(name);
	struct cache now;

	if (cache_load(name, &now)) {
		if (marked_by_another(holder, name, true) ||
		    strcmp(cache_setting(&now, "write_through"), "on"))
			hold_mark(holder, name, true);
		cache_release(&now);
	}
	unlock_cache(lock);

	if (holder->quiesce(cache))
		return CLI_EXIT_FAILURE;
	if (!holder->quiet)
		printf("%s is drained, and writes through.\n", name);
	return 0;
}

/* Waits for the first of the @count children, and passes a signal on to them all. */
static int wait_for_first(const pid_t *children, size_t count)
{
	int outcome = -1;

	do {
		for (size_t i = 0; i < count && interrupt_signal(); i++)
			kill(children[i], interrupt_signal());
	} while (waitpid(children[0], &outcome, 0) < 0 && errno == EINTR);
	return outcome ? CLI_EXIT_FAILURE : 0;
}

int hold_caches(const struct holder *holder, struct cache_list *list)
{
	pid_t *children = xcalloc(list->count + 1, sizeof(*children));
	size_t started = 0;
	int status = 0;

	/* If our parent ignored this, no child could be waited for. */
	signal(SIGCHLD, SIG_DFL);
	for (size_t i = 0; i < list->count; i++) {
		pid_t child;

		fflush(stdout);
		child = fork();
		if (!child)
			exit(hold_cache(holder, &list->caches[i]));
		if (child < 0)
			status |= hold_cache(holder, &list->caches[i]);
		else
			children[started++] = child;
	}
	for (size_t i = 0; i < started; i++)
		status |= wait_for_first(children + i, started - i);
	free(children);
	return status;
}

static int let_go(const struct holder *holder, const char *name)
{
	int lock = lock_cache(name);
	struct cache cache;
	int status = 0;

	if (!marked_by_another(holder, name, false) && cache_load(name, &cache)) {
		status = cache_set(&cache, "write_through", "off");
		if (!status && !holder->quiet)
			printf("%s caches writes again.\n", name);
		cache_release(&cache);
	}
	if (!status)
		hold_mark(holder, name, false);
	unlock_cache(lock);
	return status;
}

int hold_end(const struct holder *holder)
{
	glob_t marks = {};
	int status = 0;

	glob(path_of(holder, "*").text, 0, NULL, &marks);
	for (size_t i = 0; i < marks.gl_pathc; i++)
		status |= let_go(holder, basename(marks.gl_pathv[i]));
	globfree(&marks);
	rmdir(path_of(holder, "").text);
	return status;
}
