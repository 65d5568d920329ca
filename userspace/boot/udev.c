// SPDX-License-Identifier: GPL-2.0
/* Tells our udev rules whether a device is a formatted origin or a log. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli.h"
#include "links.h"
#include "log/stamp_probe.h"
#include "manage/seal.h"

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
	const char *path = args->argv[0];
	char uuid[STAMP_UUID_TEXT_SIZE];
	struct seal_notice notice;
	struct stamp_probe stamp;
	struct stat st;

	stamp_probe(path, &stamp);
	if (stamp.found || stamp.unusable || (stamp.lost && !stamp.remade))
		print_properties("origin", ORIGIN_LINK,
				 *stamp.pairing.uuid ? stamp.pairing.uuid : "unknown",
				 getenv("ID_FS_UUID_ENC"));
	else if (seal_find(path, &notice))
		print_properties("origin", ORIGIN_LINK, notice.log, notice.filesystem);
	else if (log_probe(path, uuid))
		print_properties("log", LOG_LINK, uuid, NULL);

	/* Early in the boot /etc is read-only. Starting the cache will record it then. */
	if (stamp.found && !stat(path, &st) && S_ISBLK(st.st_mode) && !access("/etc", W_OK))
		pairings_note(&stamp.pairing);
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
