// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <syslog.h>
#include <unistd.h>

#include "kmsg.h"

#define PREFIX ";device-mapper: "
/* A read that cannot take a whole record fails. */
#define RECORD_SIZE 8192

int kmsg_open(void)
{
	int log = open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC);

	if (log >= 0)
		lseek(log, 0, SEEK_END);
	return log;
}

/* A record is "PRIORITY,SEQUENCE,TIME,FLAGS;TEXT\n". Returns its telling part, or NULL. */
static const char *error_in(char *record)
{
	char *text = strstr(record, PREFIX);
	size_t digits;
	char *ours;

	if (!text || strtol(record, NULL, 10) > LOG_WARNING ||
	    strstr(text, "error adding target to table"))
		return NULL;
	text[strcspn(text, "\n")] = '\0';
	ours = strstr(text, " ramcache: ");
	if (!ours)
		return text + strlen(PREFIX);
	text = ours + strlen(" ramcache: ");
	/* Leave out the device's number. */
	digits = strspn(text, "0123456789:");
	return digits && text[digits - 1] == ':' && text[digits] == ' ' ? text + digits + 1 : text;
}

bool kmsg_read_errors(int log, char *out, size_t size)
{
	char record[RECORD_SIZE];
	bool found = false;

	while (log >= 0) {
		ssize_t length = read(log, record, sizeof(record) - 1);
		const char *error;

		if (length < 0 && errno == EPIPE) /* some were overwritten */
			continue;
		if (length <= 0)
			break;
		record[length] = '\0';
		error = error_in(record);
		if (error && !(found && strstr(error, "preresume failed"))) {
			snprintf(out, size, "%s", error);
			found = true;
		}
	}
	return found;
}
