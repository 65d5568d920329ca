/* SPDX-License-Identifier: GPL-2.0 */
/* A report as its renderers see it. All text in it is valid, printable UTF-8. */
#ifndef RAMCACHECTL_REPORT_MODEL_H
#define RAMCACHECTL_REPORT_MODEL_H

#include "cli/units.h"
#include "report.h"

#define REPORT_MAX_SIDES 2
#define REPORT_MAX_COLUMNS 24
#define REPORT_MAX_PLOTS 4

struct report_value {
	double number;
	char *text; /* if not NULL, stands for the number */
};

struct report_table {
	const struct report_column *columns;
	unsigned int nr_columns;
	bool is_record;
	struct report_value *cells;
	size_t nr_cells;
	const struct report_plot *plots[REPORT_MAX_PLOTS];
	unsigned int nr_plots;
};

enum report_item_kind {
	REPORT_ITEM_FIGURE,
	REPORT_ITEM_VERDICT,
	REPORT_ITEM_COMMAND,
	REPORT_ITEM_NOTE,
	REPORT_ITEM_TABLE,
};

struct report_item {
	struct report_item *next;
	enum report_item_kind kind;
	const char *key;
	char *label;
	enum report_unit unit;
	bool present[REPORT_MAX_SIDES];
	struct report_value values[REPORT_MAX_SIDES];
	struct report_table tables[REPORT_MAX_SIDES];
};

struct report_section {
	struct report_section *next;
	char *title; /* NULL before the first report_section() */
	struct report_item *items;
};

struct report {
	char *title;
	struct report_section *sections;
	struct report_section *section; /* being described */
	unsigned int side; /* being described */
	unsigned int nr_sides; /* at least 1 */
	const char *side_keys[REPORT_MAX_SIDES];
	char *side_labels[REPORT_MAX_SIDES];
};

static inline size_t report_nr_rows(const struct report_table *table)
{
	return table->nr_columns ? table->nr_cells / table->nr_columns : 0;
}

static inline const struct report_value *report_cell_at(const struct report_table *table,
							size_t row, unsigned int column)
{
	return &table->cells[row * table->nr_columns + column];
}

/* The side's name, if @item must say which side it speaks of; otherwise NULL. */
const char *report_attribution(const struct report *report, const struct report_item *item,
			       unsigned int side);
/* Whether both sides say the same, so that once is enough. */
bool report_sides_agree(const struct report_item *item);
/* Whether people would see anything in it; @plots if they are shown those. */
bool report_section_visible(const struct report_section *section, bool plots);

/* format.c */
char *report_clean_text(const char *text);
struct human report_format_number(enum report_unit unit, double number);
/* Returns the value's own text, or @buffer's. */
const char *report_format(enum report_unit unit, const struct report_value *value,
			  struct human *buffer);
/* The second side's figure relative to the first's, or "". */
struct human report_format_change(const struct report_item *item);
void report_put_escaped(const char *text, FILE *out);

/* svg.c: draws one side's table, on a y axis that suits every side's. */
void report_write_svg(const struct report_item *item, unsigned int side,
		      const struct report_plot *plot, FILE *out);

#endif
