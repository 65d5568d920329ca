// SPDX-License-Identifier: GPL-2.0
/* Tells our udev rules whether a device is a formatted origin or a log. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli.h"
#include "links.h"
#include "log/stamp_probe.h"

#define DEV "/dev/"

static bool names_contents(const char *link)
{
	return strstr(link, "/disk/by-uuid/") || strstr(link, "/disk/by-label/") ||
	       strstr(link, "/disk/by-id/lvm-pv-uuid-");
}

/* udev before version 253 cannot drop one link, so the rule replaces the whole list. */
static void print_properties(const char *role, const char *own_link, const char *uuid,
			     const char *filesystem_uuid)
{
	char *links = xstrdup(getenv("DEVLINKS") ?: ""), *rest = links;

	own_link += strlen(DEV);
	printf("RAMCACHE_ROLE=%s\nRAMCACHE_UUID=%s\n", role, uuid);
	printf("RAMCACHE_LINKS=%s%s", own_link, uuid);
	if (filesystem_uuid && *filesystem_uuid) {
		printf(" %s", own_link);
		for (; *filesystem_uuid; filesystem_uuid++)
			putchar(tolower((unsigned char)*filesystem_uuid));
	}
	while (rest) {
		const char *link = strsep(&rest, " ");

		if (!strncmp(link, DEV, strlen(DEV)) && !names_contents(link))
			printf(" %s", link + strlen(DEV));
	}
	putchar('\n');
	free(links);
}

static int run_probe(const struct cli_args *args)
{
	char uuid[STAMP_UUID_TEXT_SIZE];
	struct stamp_probe stamp;

	if (!stamp_probe(args->argv[0], &stamp) && stamp.found)
		print_properties("origin", ORIGIN_LINK, stamp.uuid, getenv("ID_FS_UUID_ENC"));
	else if (log_probe(args->argv[0], uuid))
		print_properties("log", LOG_LINK, uuid, NULL);
	return 0;
}

static const struct cli_command probe_command = {
	.name = "udev-probe",
	.group = CLI_GROUP_HIDDEN,
	.summary = "print a device's properties, for udev",
	.usage = "DEVICE",
	.min_operands = 1,
	.max_operands = 1,
	.run = run_probe,
};
CLI_REGISTER(probe_command);
