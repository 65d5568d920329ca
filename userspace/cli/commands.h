/* SPDX-License-Identifier: GPL-2.0 */
/* The registered commands, for main(), --help and completion. */
#ifndef RAMCACHECTL_COMMANDS_H
#define RAMCACHECTL_COMMANDS_H

#include <stdio.h>

#include "cli.h"

/* In order of group, then name; NULL after the last. */
const struct cli_command *cli_nth_command(size_t n);
const struct cli_command *cli_find_command(const char *name);

void cli_print_overview(FILE *out);
void cli_print_help(const struct cli_command *command);

/* Parses the words after ramcachectl, the command's name first, and runs it. */
int cli_run(const struct cli_command *command, int argc, char **argv);

#endif
