/* SPDX-License-Identifier: GPL-2.0 */
#ifndef CRASHCHECK_COMMANDS_H
#define CRASHCHECK_COMMANDS_H

#include "crash/recording.h"

struct options {
	const char *path;
	u64 seed;

	/* record */
	struct setup setup;
	const char *durability;
	char **table_words;
	u32 steps;
	bool switching;
	bool fail_log;

	/* check and replay */
	u32 states;
	bool order_only;
};

/* Each returns the program's exit status. */
int record_command(const struct options *options);
int check_command(const struct options *options);
int replay_command(const struct options *options);

#endif
