/* SPDX-License-Identifier: GPL-2.0 */
/* Messages on standard error, and allocation that cannot fail. */
#ifndef RAMCACHECTL_ERRORS_H
#define RAMCACHECTL_ERRORS_H

#include <stddef.h>

#define CLI_EXIT_FAILURE 1
#define CLI_EXIT_USAGE 2

#define CLI_PRINTF(fmt, first) __attribute__((format(printf, fmt, first)))

/* Each prints "ramcachectl: ..." and a newline. %m works, and errno is kept. */
int cli_error(const char *fmt, ...) CLI_PRINTF(1, 2); /* returns CLI_EXIT_FAILURE */
int cli_usage_error(const char *fmt, ...) CLI_PRINTF(1, 2); /* returns CLI_EXIT_USAGE */
void cli_warn(const char *fmt, ...) CLI_PRINTF(1, 2);

/* Names the command whose --help a usage error points to. */
void cli_set_command_name(const char *name);
/* Puts "@where: " before each message until called with NULL. Not copied. */
void cli_set_location(const char *where);

/* These exit with a message when memory runs out. */
void *xcalloc(size_t count, size_t size);
void *xreallocarray(void *old, size_t count, size_t size);
char *xstrdup(const char *text);
char *xasprintf(const char *fmt, ...) CLI_PRINTF(1, 2);

#endif
