/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One description of a report, rendered as text, as JSON, or as one HTML page
 * that needs nothing else.
 *
 *	report = report_new("What sda is doing");
 *	report_section(report, "Requests");
 *	report_figure(report, "read_latency.mean_ms", "Mean", REPORT_MS, 8.2);
 *	status = report_emit(report, cli_flag(args, "json"), cli_value(args, "html"));
 *	report_free(report);
 *
 * A key is the item's place in the JSON, with a dot for each level. An item
 * whose key is NULL is left out of the JSON, and one whose label is NULL
 * appears only there. Strings are copied and may hold any bytes: every
 * renderer keeps them text. The exceptions are keys and the column and plot
 * descriptions, which must outlive the report.
 */
#ifndef RAMCACHECTL_REPORT_H
#define RAMCACHECTL_REPORT_H

#include <stdbool.h>
#include <stdio.h>

#include "cli/errors.h"

/* A value of NAN is unknown: "-" for people, null in the JSON. */
enum report_unit {
	REPORT_TEXT,
	REPORT_BOOL,
	REPORT_COUNT,
	REPORT_NUMBER,
	REPORT_BYTES,
	REPORT_BYTES_PER_S,
	REPORT_SECONDS,
	REPORT_MS,
	REPORT_SHARE, /* 0 to 1, shown as a percentage */
};

struct report_column {
	const char *key;
	const char *label;
	enum report_unit unit;
};

enum report_plot_kind {
	REPORT_LINES,
	REPORT_BARS, /* a group for each row; x may be a text column */
};

/* A picture of a table, in the HTML page. */
struct report_plot {
	const char *title;
	enum report_plot_kind kind;
	unsigned int x; /* a column's index */
	unsigned int y; /* REPORT_COLUMN(1) | REPORT_COLUMN(2): all of one unit */
	bool by_row; /* lines: space the rows evenly, whatever their x */
};

#define REPORT_COLUMN(index) (1U << (index))

struct report;
struct report_table;

struct report *report_new(const char *title);
void report_free(struct report *report);

/*
 * Compares two subjects: call this, describe one, call it again and describe
 * the other in the same words. Items with the same label in the same section
 * then stand side by side. The side's JSON goes under @key, if there is one.
 */
void report_side(struct report *report, const char *key, const char *label);
/* Starts a section, or returns to the one with that title. */
void report_section(struct report *report, const char *title);

void report_figure(struct report *report, const char *key, const char *label, enum report_unit unit,
		   double value);
void report_text(struct report *report, const char *key, const char *label, const char *text);
/* A paragraph that stands out. */
void report_verdict(struct report *report, const char *key, const char *fmt, ...) CLI_PRINTF(3, 4);
/* Lines to paste into a shell; never wrapped. */
void report_command(struct report *report, const char *key, const char *command);
/* A caveat. The JSON gathers them in the array "notes". */
void report_note(struct report *report, const char *fmt, ...) CLI_PRINTF(2, 3);

/*
 * In the JSON, an array of objects. @columns ends with {}. A table with no
 * @label shows people nothing but its plots.
 */
struct report_table *report_table(struct report *report, const char *key, const char *label,
				  const struct report_column *columns);
/* A table of one row, for the JSON alone, where it is an object. */
struct report_table *report_record(struct report *report, const char *key,
				   const struct report_column *columns);
/* Cells fill the table row by row. */
void report_cell(struct report_table *table, double value);
void report_cell_text(struct report_table *table, const char *text);
void report_plot(struct report_table *table, const struct report_plot *plot);

void report_write_text(const struct report *report, FILE *out);
void report_write_json(const struct report *report, FILE *out);
void report_write_html(const struct report *report, FILE *out);

/*
 * Prints text or JSON, and writes the page to @html_path unless that is NULL.
 * Returns 0, or CLI_EXIT_FAILURE after printing why.
 */
int report_emit(const struct report *report, bool json, const char *html_path);
/*
 * For use before long work: fails, as above, if @html_path cannot be written
 * or is a file that holds something other than a web page.
 */
int report_check_html_path(const char *html_path);

#endif
