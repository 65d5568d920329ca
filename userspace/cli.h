/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What every ramcachectl command shares. A command registers itself from its
 * own file, and its option table feeds parsing, --help and bash completion:
 *
 *	static const struct cli_option options[] = {
 *		{ .name = "json", .help = "print JSON" },
 *		{ .name = "html", .arg = "FILE", .help = "write a page" },
 *		{}
 *	};
 *
 *	static const struct cli_command example_command = {
 *		.name = "example",
 *		...
 *	};
 *	CLI_REGISTER(example_command);
 */
#ifndef RAMCACHECTL_CLI_H
#define RAMCACHECTL_CLI_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "cli/errors.h"
#include "cli/units.h"

#ifndef ARRAY_SIZE
#define ARRAY_SIZE(array) (sizeof(array) / sizeof(*(array)))
#endif

/* The headings of "ramcachectl --help", in order. */
enum cli_group {
	CLI_GROUP_MANAGE,
	CLI_GROUP_WATCH,
	CLI_GROUP_LOG,
	CLI_GROUP_DECIDE,
	CLI_GROUP_BOOT,
	CLI_GROUP_HIDDEN,
};

struct cli_option {
	const char *name; /* without the dashes */
	char letter; /* the short form, or 0 */
	const char *arg; /* the value's name in --help; NULL for a flag */
	const char *choices; /* "a|b|c": checked in any letter case, and completed */
	const char *help;
	bool required;
	bool repeats; /* otherwise a second value is refused */
};

/* What bash offers for an operand. */
enum cli_operand {
	CLI_OPERAND_PATH,
	CLI_OPERAND_CACHE, /* the name of a running cache */
	CLI_OPERAND_NONE,
};

#define CLI_UNLIMITED (-1)

struct cli_args;

struct cli_command {
	const char *name;
	enum cli_group group;
	const char *summary; /* one line, no full stop */
	const char *usage; /* what follows "ramcachectl NAME " */
	const char *description; /* optional; lines end in \n */
	const char *examples; /* lines end in \n; --help indents them */
	const struct cli_option *options; /* ends with {}; may be NULL */
	int min_operands;
	int max_operands; /* or CLI_UNLIMITED */
	enum cli_operand operand;
	const char *operand_choices; /* "a|b|c", for completion */
	bool takes_command; /* words after "--" go to cli_args.tail */
	/* Optional: respells what was given, before run(). Returns as that does. */
	int (*resolve)(struct cli_args *args);
	/* Returns 0, or what cli_error() or cli_usage_error() returned. */
	int (*run)(const struct cli_args *args);
};

struct cli_given {
	const struct cli_option *option;
	const char *value;
};

struct cli_args {
	const struct cli_command *command;
	int argc; /* the operands, with the options taken out */
	char **argv;
	char **tail; /* ends with NULL; itself NULL if there are no words */
	int nr_given;
	struct cli_given *given;
};

#define CLI_REGISTER(command)                                  \
	static const struct cli_command *const command##_entry \
		__attribute__((used, section("cli_commands"))) = &(command)

/* Asking for an option that the command does not declare aborts. */
bool cli_flag(const struct cli_args *args, const char *name);
/* NULL if absent. A value among .choices comes back in its declared spelling. */
const char *cli_value(const struct cli_args *args, const char *name);
/* The values of a repeating option, from 0; NULL after the last. */
const char *cli_nth_value(const struct cli_args *args, const char *name, int n);

/*
 * These leave *out alone if the option is absent, and return 0, or
 * CLI_EXIT_USAGE after printing what is wrong. See parse_size() for @whole.
 */
int cli_size(const struct cli_args *args, const char *name, uint64_t whole, uint64_t *out);
int cli_duration(const struct cli_args *args, const char *name, double *out);
int cli_number(const struct cli_args *args, const char *name, uint64_t min, uint64_t max,
	       uint64_t *out);

#endif
