// SPDX-License-Identifier: GPL-2.0
/* The list of commands, and the help that is made from it. */
#include <stdlib.h>
#include <string.h>

#include "commands.h"

#define HELP_COLUMN 26

/* The linker marks both ends of the section that CLI_REGISTER() fills. */
extern const struct cli_command *const registered[] __asm__("__start_cli_commands");
extern const struct cli_command *const registered_end[] __asm__("__stop_cli_commands");

static const char *const group_titles[] = {
	[CLI_GROUP_MANAGE] = "Manage a cache",
	[CLI_GROUP_WATCH] = "Watch it",
	[CLI_GROUP_LOG] = "The redo log",
	[CLI_GROUP_DECIDE] = "Find out whether it helps",
	[CLI_GROUP_BOOT] = "Caches listed in /etc/ramcachetab",
};

static int compare_commands(const void *left, const void *right)
{
	const struct cli_command *a = *(const struct cli_command *const *)left;
	const struct cli_command *b = *(const struct cli_command *const *)right;

	return (int)a->group - (int)b->group ?: strcmp(a->name, b->name);
}

const struct cli_command *cli_nth_command(size_t n)
{
	static const struct cli_command **sorted;
	size_t count = registered_end - registered;

	if (!sorted) {
		sorted = xcalloc(count, sizeof(void *));
		memcpy(sorted, registered, count * sizeof(void *));
		qsort(sorted, count, sizeof(void *), compare_commands);
	}
	return n < count ? sorted[n] : NULL;
}

const struct cli_command *cli_find_command(const char *name)
{
	for (size_t i = 0; cli_nth_command(i); i++)
		if (!strcmp(cli_nth_command(i)->name, name))
			return cli_nth_command(i);
	return NULL;
}

void cli_print_overview(FILE *out)
{
	enum cli_group group = CLI_GROUP_HIDDEN;

	fputs("Usage: ramcachectl COMMAND [OPTION]... [OPERAND]...\n"
	      "       ramcachectl --help | --version\n\n"
	      "Manage dm-ramcache, a RAM write-back cache between a filesystem and its disk.\n",
	      out);
	for (size_t i = 0; cli_nth_command(i); i++) {
		const struct cli_command *command = cli_nth_command(i);

		if (command->group == CLI_GROUP_HIDDEN)
			break;
		if (command->group != group)
			fprintf(out, "\n%s:\n", group_titles[command->group]);
		group = command->group;
		fprintf(out, "  %-10s%s\n", command->name, command->summary);
	}
	fputs("\nExamples:\n"
	      "  ramcachectl create build /dev/sdb --cache 4G\n"
	      "  ramcachectl attach vg0/build --cache 10%\n"
	      "  ramcachectl status\n\n"
	      "'ramcachectl COMMAND --help' describes a command.\n",
	      out);
}

static void print_option(const struct cli_option *option)
{
	int width = option->letter ? printf("  -%c, ", option->letter) : printf("      ");

	width += printf("--%s%s%s", option->name, option->arg ? " " : "", option->arg ?: "");
	if (width > HELP_COLUMN - 2) {
		putchar('\n');
		width = 0;
	}
	printf("%*s%s\n", HELP_COLUMN - width, "", option->help);
	if (option->choices)
		printf("%*s(%s)\n", HELP_COLUMN, "", option->choices);
}

static void print_indented(const char *text)
{
	while (*text) {
		int length = (int)strcspn(text, "\n");

		printf("%s%.*s\n", length ? "  " : "", length, text);
		text += length + (text[length] == '\n');
	}
}

void cli_print_help(const struct cli_command *command)
{
	static const struct cli_option help = { .name = "help",
						.letter = 'h',
						.help = "show this help" };

	printf("ramcachectl %s - %s\n\n", command->name, command->summary);
	printf("Usage: ramcachectl %s %s\n", command->name, command->usage ?: "");
	if (command->description)
		printf("\n%s", command->description);
	printf("\nOptions:\n");
	for (const struct cli_option *option = command->options; option && option->name; option++)
		print_option(option);
	print_option(&help);
	if (command->examples) {
		printf("\nExamples:\n");
		print_indented(command->examples);
	}
}

static int run_help(const struct cli_args *args)
{
	const struct cli_command *command;

	if (!args->argc) {
		cli_print_overview(stdout);
		return 0;
	}
	command = cli_find_command(args->argv[0]);
	if (!command)
		return cli_usage_error("unknown command '%s'", args->argv[0]);
	cli_print_help(command);
	return 0;
}

static const struct cli_command help_command = {
	.name = "help",
	.group = CLI_GROUP_HIDDEN,
	.summary = "list the commands, or describe one",
	.usage = "[COMMAND]",
	.max_operands = 1,
	.run = run_help,
};
CLI_REGISTER(help_command);
