/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RAMCACHECTL_SIM_CHOICES_H
#define RAMCACHECTL_SIM_CHOICES_H

#include "cli.h"
#include "sweep.h"

/*
 * Reads --cache, --max-age, --durability and --log, each a list with commas,
 * into a zeroed @choices. Returns 0, or CLI_EXIT_USAGE after printing why.
 */
int read_choices(const struct cli_args *args, struct sweep_choices *choices);

#endif
