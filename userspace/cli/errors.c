// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "errors.h"

static const char *command_name;
static const char *location;

void cli_set_command_name(const char *name)
{
	command_name = name;
}

void cli_set_location(const char *where)
{
	location = where;
}

static void report(const char *kind, const char *fmt, va_list ap)
{
	int saved_errno = errno;

	fflush(stdout);
	fprintf(stderr, "ramcachectl: %s%s%s", location ?: "", location ? ": " : "", kind);
	errno = saved_errno;
	vfprintf(stderr, fmt, ap);
	fputc('\n', stderr);
	errno = saved_errno;
}

int cli_error(const char *fmt, ...)
{
	va_list ap;

	va_start(ap, fmt);
	report("", fmt, ap);
	va_end(ap);
	return CLI_EXIT_FAILURE;
}

int cli_usage_error(const char *fmt, ...)
{
	va_list ap;

	va_start(ap, fmt);
	report("", fmt, ap);
	va_end(ap);
	if (!location)
		fprintf(stderr, "Try 'ramcachectl %s%s--help'.\n", command_name ?: "",
			command_name ? " " : "");
	return CLI_EXIT_USAGE;
}

void cli_warn(const char *fmt, ...)
{
	va_list ap;

	va_start(ap, fmt);
	report("warning: ", fmt, ap);
	va_end(ap);
}

static void *must_have(void *memory)
{
	if (!memory)
		exit(cli_error("out of memory"));
	return memory;
}

void *xcalloc(size_t count, size_t size)
{
	return must_have(calloc(count ?: 1, size ?: 1));
}

void *xreallocarray(void *old, size_t count, size_t size)
{
	return must_have(reallocarray(old, count ?: 1, size ?: 1));
}

char *xstrdup(const char *text)
{
	return must_have(strdup(text));
}

char *xasprintf(const char *fmt, ...)
{
	char *text;
	va_list ap;

	va_start(ap, fmt);
	if (vasprintf(&text, fmt, ap) < 0)
		text = NULL;
	va_end(ap);
	return must_have(text);
}
