// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cache/settings.h"
#include "choices.h"

/* The module's own bound. */
#define LONGEST_AGE_S 86400

/* SIM_AUTO_AGE comes before every age. No size, being whole mebibytes, equals it. */
static uint64_t rank_of(uint64_t value)
{
	return value == SIM_AUTO_AGE ? 0 : value + 1;
}

/* This and each choose_*() return NULL, or a phrase that says what is wrong. */
static const char *insert(uint64_t *list, unsigned int *count, uint64_t value)
{
	unsigned int at = 0;

	while (at < *count && rank_of(list[at]) < rank_of(value))
		at++;
	if (at < *count && list[at] == value)
		return NULL;
	if (*count == SWEEP_MOST_VALUES)
		return "one too many; a list takes twelve values";
	memmove(list + at + 1, list + at, (*count - at) * sizeof(*list));
	list[at] = value;
	++*count;
	return NULL;
}

static const char *choose_size(const char *word, struct sweep_choices *choices)
{
	uint64_t bytes;
	const char *fault = parse_size(word, total_ram_bytes(), &bytes);

	if (fault)
		return fault;
	if (bytes < MIN_CACHE_BYTES)
		return "the smallest cache is 4M";
	return insert(choices->sizes, &choices->nr_sizes, bytes >> 20 << 20);
}

static const char *choose_age(const char *word, struct sweep_choices *choices)
{
	double seconds = SIM_AUTO_AGE;

	if (strcasecmp(word, "auto") != 0) {
		const char *fault = parse_duration(word, &seconds);

		if (fault)
			return fault;
		if (seconds > LONGEST_AGE_S || seconds != floor(seconds))
			return "max_age is auto, or whole seconds up to a day";
	}
	return insert(choices->ages_s, &choices->nr_ages, (uint64_t)seconds);
}

static bool find_name(const char *word, const char *const *names, unsigned int *chosen)
{
	for (unsigned int i = 0; names[i]; i++) {
		if (!strcasecmp(word, names[i])) {
			*chosen |= 1U << i;
			return true;
		}
	}
	return false;
}

static const char *choose_durability(const char *word, struct sweep_choices *choices)
{
	return find_name(word, sim_durability_names, &choices->durabilities) ?
		       NULL :
		       "not strict, ordered or unsafe";
}

static const char *choose_log(const char *word, struct sweep_choices *choices)
{
	return find_name(word, sim_log_names, &choices->logs) ? NULL :
								"not none, internal or device";
}

static int read_list(const struct cli_args *args, const char *option,
		     const char *(*choose)(const char *word, struct sweep_choices *choices),
		     struct sweep_choices *choices)
{
	int status = 0;

	for (int i = 0; !status && cli_nth_value(args, option, i); i++) {
		char *list = xstrdup(cli_nth_value(args, option, i)), *rest = list;

		while (!status && rest) {
			const char *word = strsep(&rest, ","), *fault;

			fault = choose(word + strspn(word, " "), choices);
			if (fault)
				status = cli_usage_error("--%s '%s': %s", option, word, fault);
		}
		free(list);
	}
	return status;
}

int read_choices(const struct cli_args *args, struct sweep_choices *choices)
{
	if (read_list(args, "cache", choose_size, choices) ||
	    read_list(args, "max-age", choose_age, choices) ||
	    read_list(args, "durability", choose_durability, choices) ||
	    read_list(args, "log", choose_log, choices))
		return CLI_EXIT_USAGE;
	if (!sweep_has_mode(choices))
		return cli_usage_error("durability ordered needs a log, and unsafe takes none");
	return 0;
}
