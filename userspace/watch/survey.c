// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "boot/links.h"
#include "boot/operands.h"
#include "manage/lifecycle.h"
#include "survey.h"
#include "system/module.h"
#include "system/state.h"

/* Prometheus refuses a whole file that has a series twice. */
static bool is_surveyed(const struct survey *survey, const char *name)
{
	for (size_t i = 0; i < survey->running.count; i++)
		if (!strcmp(survey->running.caches[i].device.name, name))
			return true;
	for (size_t i = 0; i < survey->nr_down; i++)
		if (!strcmp(survey->down[i].name, name))
			return true;
	return false;
}

static void add_down(struct survey *survey, const char *name, const char *reason, bool listed)
{
	if (is_surveyed(survey, name))
		return;
	survey->down = xreallocarray(survey->down, survey->nr_down + 1, sizeof(*survey->down));
	survey->down[survey->nr_down++] = (struct down_cache){ xstrdup(name), reason, listed };
}

/* False if @name is no cache. */
static bool add_running(struct survey *survey, const char *name)
{
	struct cache cache;

	if (!cache_load(name, &cache))
		return false;
	if (is_surveyed(survey, name))
		cache_release(&cache);
	else
		cache_list_add(&survey->running, &cache);
	return true;
}

/* For a volume whose cache was started, and is not there. */
static const char *why_uncached(const struct mapper_device *volume)
{
	if (!mapper_has_target(TARGET_NAME))
		return "the module could not be loaded";
	if (!strcmp(volume->table.segments[0].type, "snapshot-origin"))
		return "its volume has a snapshot, and runs uncached";
	return "its volume runs uncached";
}

static const char *why_down(const struct tab_entry *entry, const struct mapper_device *volume,
			    bool present)
{
	if (entry->off)
		return "it is disabled";
	if (!present)
		return "its device is not there";
	if (!volume->table.count || !(entry->attach || volume_is_stand_in(volume)))
		return "it is not started";
	/* Until something asks for the module, it is not loaded. */
	if (entry->attach && !state_get(STATE_WANTED, volume->name) &&
	    !mapper_has_target(TARGET_NAME))
		return "it is not started";
	return why_uncached(volume);
}

static void add_entry(struct survey *survey, const struct tab_entry *entry)
{
	char *path = device_spec_find(entry->origin, ORIGIN_LINK);
	struct mapper_device volume = {};
	const char *name = entry->name;
	dev_t dev;
	bool present = device_lookup(path ?: entry->origin, &dev);

	if (!entry->attach)
		mapper_get(name, &volume);
	else if (present && mapper_get_by_dev(dev, &volume))
		name = volume.name;
	if (!volume.name[0] || !add_running(survey, name))
		add_down(survey, name, why_down(entry, &volume, present), true);
	mapper_table_free(&volume.table);
	free(path);
}

static void add_named(struct survey *survey, const struct tab *tab, const char *typed)
{
	const struct tab_entry *entry = tab_lookup(tab, typed);
	struct mapper_device volume;

	if (entry && !entry->trial) {
		add_entry(survey, entry);
	} else if (volume_find_top(typed, &volume)) {
		add_down(survey, typed, "there is no such volume", false);
	} else {
		if (!add_running(survey, volume.name)) {
			cli_error("%s has no cache", volume.name);
			add_down(survey, volume.name, "its volume runs uncached", false);
		}
		mapper_table_free(&volume.table);
	}
}

/* One may outlive its line, or have 'noauto'. */
static void add_stand_ins(struct survey *survey)
{
	char **names = mapper_list();
	struct mapper_device device;

	for (char **name = names; *name; name++) {
		if (mapper_get(*name, &device) && volume_is_stand_in(&device) &&
		    !state_get(STATE_DISABLED, *name))
			add_down(survey, *name, why_uncached(&device), true);
		mapper_table_free(&device.table);
	}
	mapper_list_free(names);
}

int survey_take(struct survey *survey, char *const *typed, int count)
{
	struct tab tab = {};

	*survey = (struct survey){};
	if (count ? mapper_open() : cache_list_find(&survey->running, NULL, 0))
		return CLI_EXIT_FAILURE;
	if (!access(TAB_PATH, F_OK))
		tab_read(&tab, TAB_PATH, NULL);
	for (int i = 0; i < count; i++)
		add_named(survey, &tab, typed[i]);
	for (size_t i = 0; !count && i < tab.count; i++)
		if (!tab.entries[i].noauto && !tab.entries[i].trial && !tab.entries[i].off)
			add_entry(survey, &tab.entries[i]);
	if (!count)
		add_stand_ins(survey);
	tab_free(&tab);
	return 0;
}

void survey_free(struct survey *survey)
{
	cache_list_free(&survey->running);
	for (size_t i = 0; i < survey->nr_down; i++)
		free(survey->down[i].name);
	free(survey->down);
}
