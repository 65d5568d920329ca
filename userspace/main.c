// SPDX-License-Identifier: GPL-2.0
/* ramcachectl: finds the command and runs it. */
#include <string.h>

#include "cli/commands.h"

static int dispatch(int argc, char **argv)
{
	const struct cli_command *command;

	if (!argc) {
		cli_print_overview(stderr);
		return CLI_EXIT_USAGE;
	}
	if (!strcmp(argv[0], "--help") || !strcmp(argv[0], "-h")) {
		cli_print_overview(stdout);
		return 0;
	}
	if (!strcmp(argv[0], "--version") || !strcmp(argv[0], "-V")) {
		printf("ramcachectl %s\n", RAMCACHE_VERSION);
		return 0;
	}
	command = cli_find_command(argv[0]);
	if (!command)
		return cli_usage_error("unknown command '%s'", argv[0]);
	return cli_run(command, argc, argv);
}

int main(int argc, char **argv)
{
	int status = dispatch(argc - 1, argv + 1);

	if (fflush(stdout) || ferror(stdout))
		return cli_error("cannot write to standard output: %m");
	return status < 0 ? CLI_EXIT_FAILURE : status;
}
