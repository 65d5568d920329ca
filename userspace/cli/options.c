// SPDX-License-Identifier: GPL-2.0
/*
 * Parses a command line against a command's option table. Unlike
 * getopt_long(), it takes no abbreviations: they would stop working whenever
 * an option is added, and a typing slip should not select --force.
 */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "commands.h"

static const struct cli_option *find_option(const struct cli_command *command, const char *name,
					    size_t length)
{
	for (const struct cli_option *option = command->options; option && option->name; option++)
		if (strlen(option->name) == length && !strncmp(option->name, name, length))
			return option;
	return NULL;
}

static const struct cli_option *find_letter(const struct cli_command *command, char letter)
{
	for (const struct cli_option *option = command->options; option && option->name; option++)
		if (option->letter == letter)
			return option;
	return NULL;
}

const char *cli_nth_value(const struct cli_args *args, const char *name, int n)
{
	const struct cli_option *option = find_option(args->command, name, strlen(name));

	if (!option) {
		cli_error("bug: %s has no option --%s", args->command->name, name);
		abort();
	}
	for (int i = 0; i < args->nr_given; i++)
		if (args->given[i].option == option && !n--)
			return args->given[i].value;
	return NULL;
}

const char *cli_value(const struct cli_args *args, const char *name)
{
	return cli_nth_value(args, name, 0);
}

bool cli_flag(const struct cli_args *args, const char *name)
{
	return cli_value(args, name);
}

int cli_size(const struct cli_args *args, const char *name, uint64_t whole, uint64_t *out)
{
	const char *text = cli_value(args, name);
	const char *problem = text ? parse_size(text, whole, out) : NULL;

	return problem ? cli_usage_error("--%s '%s': %s", name, text, problem) : 0;
}

int cli_duration(const struct cli_args *args, const char *name, double *out)
{
	const char *text = cli_value(args, name);
	const char *problem = text ? parse_duration(text, out) : NULL;

	return problem ? cli_usage_error("--%s '%s': %s", name, text, problem) : 0;
}

int cli_number(const struct cli_args *args, const char *name, uint64_t min, uint64_t max,
	       uint64_t *out)
{
	const char *text = cli_value(args, name);

	if (text && (parse_number(text, out) || *out < min || *out > max))
		return cli_usage_error("--%s '%s': expected a number from %" PRIu64 " to %" PRIu64,
				       name, text, min, max);
	return 0;
}

/* If @value is one of @choices, respells it in place as the table has it. */
static bool match_choice(const char *choices, char *value)
{
	while (*choices) {
		size_t length = strcspn(choices, "|");

		if (strlen(value) == length && !strncasecmp(choices, value, length)) {
			memcpy(value, choices, length);
			return true;
		}
		choices += length + (choices[length] == '|');
	}
	return false;
}

/* Takes the option at **@word and its value, leaving *@word on the last word used. */
static int take_option(struct cli_args *args, char ***word)
{
	const struct cli_option *option;
	char *text = **word;
	char *value;

	if (text[1] == '-') {
		value = strchr(text, '=');
		option = find_option(args->command, text + 2, strcspn(text + 2, "="));
		if (value)
			value++;
	} else {
		option = find_letter(args->command, text[1]);
		value = text[2] ? text + 2 : NULL;
	}
	if (!option)
		return cli_usage_error("unknown option '%s'", text);
	if (!option->arg && value)
		return cli_usage_error("--%s takes no value", option->name);
	if (option->arg && !value) {
		value = *++*word;
		if (!value || !strncmp(value, "--", 2))
			return cli_usage_error("--%s needs a %s", option->name, option->arg);
	}
	if (value && option->choices && !match_choice(option->choices, value))
		return cli_usage_error("--%s '%s': expected %s", option->name, value,
				       option->choices);
	if (value && !option->repeats && cli_value(args, option->name))
		return cli_usage_error("--%s is given twice", option->name);
	args->given[args->nr_given++] = (struct cli_given){ option, value ?: "" };
	return 0;
}

static int take_words(struct cli_args *args, char **word)
{
	bool only_operands = false;

	for (; *word; word++) {
		if (only_operands || (*word)[0] != '-' || !(*word)[1]) {
			args->argv[args->argc++] = *word;
		} else if (strcmp(*word, "--")) {
			if (take_option(args, &word))
				return CLI_EXIT_USAGE;
		} else if (!args->command->takes_command) {
			only_operands = true;
		} else {
			args->tail = word[1] ? word + 1 : NULL;
			break;
		}
	}
	return 0;
}

static int check_complete(const struct cli_args *args)
{
	const struct cli_command *command = args->command;

	if (args->argc < command->min_operands)
		return cli_usage_error("missing operand; usage: ramcachectl %s %s", command->name,
				       command->usage);
	if (command->max_operands != CLI_UNLIMITED && args->argc > command->max_operands)
		return cli_usage_error("unexpected operand '%s'",
				       args->argv[command->max_operands]);
	for (const struct cli_option *option = command->options; option && option->name; option++)
		if (option->required && !cli_value(args, option->name))
			return cli_usage_error("--%s %s is required", option->name, option->arg);
	return 0;
}

static bool asks_for_help(char **word)
{
	for (; *word && strcmp(*word, "--"); word++)
		if (!strcmp(*word, "--help") || !strcmp(*word, "-h"))
			return true;
	return false;
}

int cli_run(const struct cli_command *command, int argc, char **argv)
{
	struct cli_args args = { .command = command };
	int status;

	if (asks_for_help(argv + 1)) {
		cli_print_help(command);
		return 0;
	}
	cli_set_command_name(command->name);
	args.argv = xcalloc(argc, sizeof(*args.argv));
	args.given = xcalloc(argc, sizeof(*args.given));
	status = take_words(&args, argv + 1) ?: check_complete(&args);
	if (!status && command->resolve)
		status = command->resolve(&args);
	status = status ?: command->run(&args);
	free(args.given);
	free(args.argv);
	return status;
}
