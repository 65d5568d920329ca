// SPDX-License-Identifier: GPL-2.0
/*
 * Tells the shell what may follow the words typed so far, one candidate a
 * line. PATHS_MARK stands for the names of files, which the shell knows best.
 */
#include <glob.h>
#include <string.h>

#include "commands.h"

#define PATHS_MARK ":paths"

static void print_choices(const char *choices)
{
	for (; *choices; choices++)
		putchar(*choices == '|' ? '\n' : *choices);
	putchar('\n');
}

/* Only root may ask which of these are caches, and the user may be typing after sudo. */
static void print_mapped_devices(void)
{
	glob_t found = {};

	glob("/dev/mapper/*", 0, NULL, &found);
	for (size_t i = 0; i < found.gl_pathc; i++)
		if (strcmp(basename(found.gl_pathv[i]), "control"))
			puts(basename(found.gl_pathv[i]));
	globfree(&found);
}

static void print_commands(void)
{
	for (size_t i = 0; cli_nth_command(i); i++)
		if (cli_nth_command(i)->group != CLI_GROUP_HIDDEN)
			puts(cli_nth_command(i)->name);
}

static const struct cli_option *option_awaiting_value(const struct cli_command *command,
						      const char *word)
{
	for (const struct cli_option *option = command->options; option && option->name; option++)
		if (option->arg && word[0] == '-' && word[1] &&
		    (word[1] == '-' ? !strcmp(word + 2, option->name) :
				      word[1] == option->letter && !word[2]))
			return option;
	return NULL;
}

static void complete_word(const struct cli_command *command, const char *before, const char *word)
{
	const struct cli_option *option = option_awaiting_value(command, before);

	if (option && option->choices) {
		print_choices(option->choices);
	} else if (option) {
		if (strstr("FILE DIR DEVICE|internal", option->arg))
			puts(PATHS_MARK);
	} else if (word[0] == '-') {
		for (option = command->options; option && option->name; option++)
			printf("--%s\n", option->name);
		puts("--help");
	} else if (command->operand_choices) {
		print_choices(command->operand_choices);
	} else if (command->operand == CLI_OPERAND_CACHE && word[0] != '/') {
		print_mapped_devices();
	} else if (command->operand != CLI_OPERAND_NONE) {
		puts(PATHS_MARK);
	}
}

static int run_complete(const struct cli_args *args)
{
	const struct cli_command *command = cli_find_command(args->argv[0]);

	if (args->argc == 1 && args->argv[0][0] == '-')
		puts("--help\n--version");
	else if (args->argc == 1 || !strcmp(args->argv[0], "help"))
		print_commands();
	else if (command)
		complete_word(command, args->argv[args->argc - 2], args->argv[args->argc - 1]);
	return 0;
}

static const struct cli_command complete_command = {
	.name = "complete",
	.group = CLI_GROUP_HIDDEN,
	.summary = "list the candidates for the last word, for the shell",
	.usage = "-- WORD...",
	.min_operands = 1,
	.max_operands = CLI_UNLIMITED,
	.run = run_complete,
};
CLI_REGISTER(complete_command);
