// SPDX-License-Identifier: GPL-2.0
/*
 * The crash checker. In a guest, "record" runs a seeded workload on a cache
 * whose disks it serves itself, and keeps every request above and below. "check"
 * then makes crash states from the recording, anywhere, and "replay" has the
 * module recover some. A recording and a seed always give the same states.
 */
#include <getopt.h>
#include <stdio.h>
#include <unistd.h>

#include "commands.h"

#define BLOCKS_PER_MIB 256

static const char usage[] =
	"usage: crashcheck record FILE [OPTION]... [KEY VALUE]...\n"
	"         --durability MODE   default strict\n"
	"         --log PLACE         none (default), internal or external\n"
	"         --log-size MIB      default 2\n"
	"         --sector-size N     512 (default) or 4096\n"
	"         --no-discards       the origin does not support them\n"
	"         --steps N           default 1000\n"
	"         --switch            change modes, drain and suspend under load\n"
	"         --fail-log          the external log fails half way\n"
	"       crashcheck check|replay FILE [OPTION]...\n"
	"         --states N          default 100\n"
	"         --order-only        hold the recording only to the promise of ordered\n"
	"       Each takes --seed N. record and replay need a guest, and its nbd module.";

static const struct option long_options[] = { { "seed", required_argument, NULL, 's' },
					      { "durability", required_argument, NULL, 'd' },
					      { "log", required_argument, NULL, 'l' },
					      { "log-size", required_argument, NULL, 'L' },
					      { "sector-size", required_argument, NULL, 'b' },
					      { "no-discards", no_argument, NULL, 'D' },
					      { "steps", required_argument, NULL, 'n' },
					      { "switch", no_argument, NULL, 'w' },
					      { "fail-log", no_argument, NULL, 'f' },
					      { "states", required_argument, NULL, 'N' },
					      { "order-only", no_argument, NULL, 'o' },
					      {} };

static u32 number(const char *text)
{
	char *end;
	unsigned long value = strtoul(text, &end, 10);

	if (*end || !value || value > INT32_MAX)
		errx(EXIT_TROUBLE, "'%s' is not a positive number", text);
	return value;
}

static enum placement placement(const char *text)
{
	if (strcmp(text, "internal") == 0)
		return LOG_INTERNAL;
	if (strcmp(text, "external") == 0)
		return LOG_EXTERNAL;
	if (strcmp(text, "none") != 0)
		errx(EXIT_TROUBLE, "%s", usage);
	return LOG_NONE;
}

static void take_option(struct options *options, int option)
{
	switch (option) {
	case 's':
		options->seed = number(optarg);
		break;
	case 'd':
		options->durability = optarg;
		break;
	case 'l':
		options->setup.placement = placement(optarg);
		break;
	case 'L':
		options->setup.log_blocks = number(optarg) * BLOCKS_PER_MIB;
		break;
	case 'b':
		options->setup.sector_size = number(optarg);
		break;
	case 'D':
		options->setup.discard_granule = 0;
		break;
	case 'n':
		options->steps = number(optarg);
		break;
	case 'w':
		options->switching = true;
		break;
	case 'f':
		options->fail_log = true;
		break;
	case 'N':
		options->states = number(optarg);
		break;
	case 'o':
		options->order_only = true;
		break;
	default:
		errx(EXIT_TROUBLE, "%s", usage);
	}
}

int main(int argc, char **argv)
{
	struct options options = {
		.seed = 1,
		.setup = { .log_blocks = 2 * BLOCKS_PER_MIB,
			   .sector_size = RC_SECTOR_SIZE,
			   .discard_granule = 1 },
		.durability = "strict",
		.steps = 1000,
		.states = 100,
	};
	const char *command;
	int option;

	while ((option = getopt_long(argc, argv, "", long_options, NULL)) != -1)
		take_option(&options, option);
	if (argc - optind < 2)
		errx(EXIT_TROUBLE, "%s", usage);
	if (options.fail_log && (options.switching || options.setup.placement != LOG_EXTERNAL))
		errx(EXIT_TROUBLE, "--fail-log needs --log external, and no --switch");
	command = argv[optind];
	options.path = argv[optind + 1];
	options.table_words = argv + optind + 2;

	if (strcmp(command, "check") == 0)
		return check_command(&options);
	if (access("/.boot", F_OK))
		errx(EXIT_TROUBLE, "this creates block devices: run it with scripts/vm");
	if (strcmp(command, "record") == 0)
		return record_command(&options);
	if (strcmp(command, "replay") == 0)
		return replay_command(&options);
	errx(EXIT_TROUBLE, "%s", usage);
}
