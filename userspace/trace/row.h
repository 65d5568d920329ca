/* SPDX-License-Identifier: GPL-2.0 */
/* A line of delimited text, as its author wrote it or as a spreadsheet saved it again. */
#ifndef RAMCACHECTL_TRACE_ROW_H
#define RAMCACHECTL_TRACE_ROW_H

#include "input.h"

#define ROW_MAX_FIELDS 24

struct row {
	char text[INPUT_LINE_SIZE];
	const char *fields[ROW_MAX_FIELDS]; /* unquoted and trimmed */
	int nr_fields;
	char delimiter;
};

#define ROW_MAX_COLUMNS 8

/* Which field holds each of a format's columns; -1 for one that is absent. */
struct row_layout {
	bool known;
	int fields[ROW_MAX_COLUMNS];
};

struct row_number {
	uint64_t value; /* UINT64_MAX if it does not fit */
	uint64_t step; /* what its last digit is worth: above 1 for 1.28E+17 */
};

void row_split(struct row *row, const char *line);
/* "" for a field that the row does not have. */
const char *row_field(const struct row *row, int index);
/*
 * Sets @layout if the row is a heading that has the first @required of @names,
 * which are the starts of the columns' names and end with NULL.
 */
void row_read_heading(const struct row *row, const char *const *names, int required,
		      struct row_layout *layout);
/* The layout in which the columns stand in their own order, from field @first. */
struct row_layout row_plain_layout(int first);
/* Takes 4096, 4096.00, "4,096", 4.096, 4 096 and 4.096E+03. */
bool row_integer(const struct row *row, int index, struct row_number *number);
/* Takes 1.5, "1,5", "1,234.5" and 1.5E-05, and gives nanoseconds. */
bool row_seconds(const struct row *row, int index, struct row_number *number);

#endif
