// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "boot/logged.h"
#include "boot/operands.h"
#include "enable/enable.h"
#include "manage/lifecycle.h"
#include "rig.h"
#include "system/state.h"

/* Fails if ramcachetab has a line for the volume that rules a trial out. */
static int check_line(const struct trial *trial, bool *listed)
{
	const struct tab_entry *entry;
	struct tab tab = {};
	int status = 0;

	if (!access(TAB_PATH, F_OK))
		tab_read(&tab, TAB_PATH, NULL);
	entry = tab_lookup(&tab, blockdev_path(trial->volume.dev).text);
	*listed = entry;
	if (entry && entry->trial)
		status = cli_error("%s has another trial; if that was cut short, run "
				   "'ramcachectl disable %s'",
				   trial->volume.name, entry->name);
	else if (entry && entry->log_volume)
		status = cli_error("%s is enabled; run 'ramcachectl disable %s' first",
				   trial->volume.name, entry->name);
	tab_free(&tab);
	return status;
}

static int plan_with_log(struct trial *trial, bool listed)
{
	const char *name = trial->volume.name;
	int status;

	if (!lvm_owns(&trial->volume))
		return cli_error("%s is no logical volume, so it takes no log while in use", name);
	if (listed)
		return cli_error("%s has a line in " TAB_PATH ", which gives it no log", name);
	trial->plan = xcalloc(1, sizeof(*trial->plan));
	status = plan_survey(trial->plan, blockdev_path(trial->volume.dev).text, &trial->settings,
			     NULL);
	if (!status && trial->plan->why_no_log)
		status = cli_error("%s cannot have a log: %s", name, trial->plan->why_no_log);
	if (status) {
		rig_free(trial);
		return status;
	}
	trial->plan->entry.trial = true;
	trial->log_bytes = trial->plan->log_bytes;
	return 0;
}

int rig_plan(struct trial *trial)
{
	const char *durability = settings_get(&trial->settings, "durability");
	const char *log = trial->settings.log;
	struct settings plain = trial->settings;
	bool ordered = !strcmp(durability, "ordered"), listed;
	int status;

	plain.log = NULL;
	settings_replace(&plain, "durability", "strict");
	if (cache_check_attach(&trial->volume, &plain) || check_line(trial, &listed))
		return CLI_EXIT_FAILURE;
	if (log ? !strcmp(log, "none") : !strcmp(durability, "unsafe"))
		return ordered ? cli_usage_error("durability 'ordered' needs a log") : 0;
	status = plan_with_log(trial, listed);
	if (!status || log || ordered)
		return status;
	cli_warn("the trial goes on without a log");
	return 0;
}

void rig_free(struct trial *trial)
{
	if (trial->plan)
		plan_free(trial->plan);
	free(trial->plan);
	trial->plan = NULL;
}

/*
 * The child keeps the guardian waiting if we are killed, so that no LVM command of
 * ours is still under way when that begins. It also keeps our output for the report.
 */
static int in_child(int (*step)(const struct trial *, struct undo *), const struct trial *trial,
		    struct undo *undo)
{
	int outcome = -1;
	pid_t child;

	fflush(stdout);
	child = fork();
	if (child < 0)
		return cli_error("cannot fork: %m");
	if (!child) {
		dup2(STDERR_FILENO, STDOUT_FILENO);
		state_lock_setup();
		outcome = step(trial, undo);
		fflush(stdout);
		_exit(outcome);
	}
	TEMP_FAILURE_RETRY(waitpid(child, &outcome, 0));
	return outcome ? CLI_EXIT_FAILURE : 0;
}

/* The line comes first, so that a boot clears away whatever follows it. */
static int set_up(const struct trial *trial, struct undo *undo)
{
	const struct plan *plan = trial->plan;
	bool listed;

	if (check_line(trial, &listed))
		return CLI_EXIT_FAILURE;
	if (listed)
		return cli_error("%s has been enabled meanwhile", trial->volume.name);
	fputs("Until the trial ends: ", stdout);
	plan_describe(plan, stdout);
	snprintf(undo->line, sizeof(undo->line), "%s", plan->entry.name);
	return tab_put(&plan->entry) ?: enable_set_up(plan);
}

int rig_set_up(const struct trial *trial, struct undo *undo)
{
	return trial->plan ? in_child(set_up, trial, undo) : 0;
}

static int attach_logged(const struct trial *trial)
{
	const struct plan *plan = trial->plan;
	struct lvm_marks marks;
	struct log_volume log;
	struct log_label label;

	if (!lvm_read_marks(&plan->volume, &marks) || !marks.sealed || !marks.skipped)
		return cli_error("something else has unsealed %s", trial->volume.name);
	lvm_make_label(trial->volume.dev, &label);
	return logged_find_log(&plan->entry, 0, &log)				     ?:
		       log_volume_check_owner(&log, label.owner, trial->volume.name) ?:
		       cache_attach(trial->volume.name, &plan->entry.settings, log.dev);
}

int rig_attach(const struct trial *trial)
{
	int status;

	if (!trial->plan)
		return cache_attach(trial->volume.name, &trial->settings, 0);
	state_lock(trial->plan->entry.name);
	status = attach_logged(trial);
	state_unlock();
	return status;
}

/* A line without the option is somebody else's by now. */
static int take_down(const struct trial *unused, struct undo *undo)
{
	struct tab tab = {};
	int status = access(TAB_PATH, F_OK) ? 0 : tab_read(&tab, TAB_PATH, undo->line);

	if (tab.count && tab.entries[0].trial)
		status = disable_entry(&tab.entries[0]);
	tab_free(&tab);
	return status;
}

int rig_take_down(struct undo *undo)
{
	return undo->line[0] ? in_child(take_down, NULL, undo) : 0;
}
