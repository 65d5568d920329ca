// SPDX-License-Identifier: GPL-2.0
/* Sends a report where the user asked for it. */
#include <ctype.h>
#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "report.h"

static bool is_page_or_empty(const char *path)
{
	FILE *file = fopen(path, "re");
	int first;

	if (!file)
		return false;
	do {
		first = fgetc(file);
	} while (isspace(first));
	fclose(file);
	return first == EOF || first == '<';
}

static bool can_create(const char *path)
{
	char *copy = xstrdup(path);
	bool allowed = !access(dirname(copy), W_OK | X_OK);

	free(copy);
	return allowed;
}

/* "--html sda.blktrace.*", with the page's name forgotten, must not cost a trace. */
int report_check_html_path(const char *html_path)
{
	struct stat info;

	if (!html_path)
		return 0;
	if (stat(html_path, &info)) {
		if (errno == ENOENT && *html_path && can_create(html_path))
			return 0;
		return cli_error("cannot write %s: %m", html_path);
	}
	if (access(html_path, W_OK))
		return cli_error("cannot write %s: %m", html_path);
	if (S_ISCHR(info.st_mode) || S_ISFIFO(info.st_mode) ||
	    (S_ISREG(info.st_mode) && is_page_or_empty(html_path)))
		return 0;
	return cli_error("%s exists and is not a web page; give --html another name", html_path);
}

static int save_page(const struct report *report, const char *path)
{
	FILE *file;
	bool failed;

	if (report_check_html_path(path))
		return CLI_EXIT_FAILURE;
	file = fopen(path, "we");
	if (!file)
		return cli_error("cannot write %s: %m", path);
	report_write_html(report, file);
	failed = ferror(file);
	if (fclose(file) || failed)
		return cli_error("cannot write %s: %m", path);
	return 0;
}

int report_emit(const struct report *report, bool json, const char *html_path)
{
	if (json)
		report_write_json(report, stdout);
	else
		report_write_text(report, stdout);
	if (fflush(stdout))
		return cli_error("cannot write the report: %m");
	return html_path ? save_page(report, html_path) : 0;
}
