// SPDX-License-Identifier: GPL-2.0
/* Collects the description of a report. */
#include <assert.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "model.h"

static bool same_text(const char *a, const char *b)
{
	return a && b ? !strcmp(a, b) : a == b;
}

static char *clean_printf(const char *fmt, va_list ap)
{
	char *raw, *clean;

	if (vasprintf(&raw, fmt, ap) < 0)
		exit(cli_error("out of memory"));
	clean = report_clean_text(raw);
	free(raw);
	return clean;
}

struct report *report_new(const char *title)
{
	struct report *report = xcalloc(1, sizeof(*report));

	report->title = report_clean_text(title);
	report->nr_sides = 1;
	report_section(report, NULL);
	return report;
}

static void free_item(struct report_item *item)
{
	for (unsigned int side = 0; side < REPORT_MAX_SIDES; side++) {
		struct report_table *table = &item->tables[side];

		for (size_t i = 0; i < table->nr_cells; i++)
			free(table->cells[i].text);
		free(table->cells);
		free(item->values[side].text);
	}
	free(item->label);
	free(item);
}

void report_free(struct report *report)
{
	while (report->sections) {
		struct report_section *section = report->sections;

		while (section->items) {
			struct report_item *item = section->items;

			section->items = item->next;
			free_item(item);
		}
		report->sections = section->next;
		free(section->title);
		free(section);
	}
	for (unsigned int side = 0; side < REPORT_MAX_SIDES; side++)
		free(report->side_labels[side]);
	free(report->title);
	free(report);
}

void report_side(struct report *report, const char *key, const char *label)
{
	if (report->side_labels[0])
		report->side = report->nr_sides++;
	assert(report->side < REPORT_MAX_SIDES);
	report->side_keys[report->side] = key;
	report->side_labels[report->side] = report_clean_text(label);
	report->section = report->sections;
}

void report_section(struct report *report, const char *title)
{
	struct report_section **link = &report->sections;
	char *clean = report_clean_text(title);

	while (*link && !same_text((*link)->title, clean))
		link = &(*link)->next;
	if (*link) {
		free(clean);
	} else {
		*link = xcalloc(1, sizeof(**link));
		(*link)->title = clean;
	}
	report->section = *link;
}

/* Finds the other side's like of an item, or else appends one. Owns @text. */
static struct report_item *add_item(struct report *report, enum report_item_kind kind,
				    const char *key, const char *label, char *text)
{
	struct report_item **link = &report->section->items, *item;
	char *clean = report_clean_text(label);

	for (item = *link; item; link = &item->next, item = *link) {
		if (item->kind != kind || item->present[report->side] ||
		    !same_text(item->key, key) || !same_text(item->label, clean))
			continue;
		if (kind != REPORT_ITEM_NOTE || same_text(item->values[0].text, text))
			break;
	}
	if (!item) {
		item = xcalloc(1, sizeof(*item));
		item->kind = kind;
		item->key = key;
		for (unsigned int side = 0; side < REPORT_MAX_SIDES; side++)
			item->values[side].number = NAN;
		*link = item;
	}
	free(item->label);
	item->label = clean;
	item->present[report->side] = true;
	item->values[report->side].text = text;
	return item;
}

void report_figure(struct report *report, const char *key, const char *label, enum report_unit unit,
		   double value)
{
	struct report_item *item = add_item(report, REPORT_ITEM_FIGURE, key, label, NULL);

	item->unit = unit;
	item->values[report->side].number = value;
}

void report_text(struct report *report, const char *key, const char *label, const char *text)
{
	add_item(report, REPORT_ITEM_FIGURE, key, label, report_clean_text(text));
}

void report_verdict(struct report *report, const char *key, const char *fmt, ...)
{
	va_list ap;

	va_start(ap, fmt);
	add_item(report, REPORT_ITEM_VERDICT, key, "", clean_printf(fmt, ap));
	va_end(ap);
}

void report_command(struct report *report, const char *key, const char *command)
{
	add_item(report, REPORT_ITEM_COMMAND, key, command ? "" : NULL, report_clean_text(command));
}

void report_note(struct report *report, const char *fmt, ...)
{
	va_list ap;

	va_start(ap, fmt);
	add_item(report, REPORT_ITEM_NOTE, "notes", "", clean_printf(fmt, ap));
	va_end(ap);
}

struct report_table *report_table(struct report *report, const char *key, const char *label,
				  const struct report_column *columns)
{
	struct report_item *item = add_item(report, REPORT_ITEM_TABLE, key, label, NULL);
	struct report_table *table = &item->tables[report->side];

	table->columns = columns;
	while (columns[table->nr_columns].key || columns[table->nr_columns].label)
		table->nr_columns++;
	assert(table->nr_columns <= REPORT_MAX_COLUMNS);
	return table;
}

struct report_table *report_record(struct report *report, const char *key,
				   const struct report_column *columns)
{
	struct report_table *table = report_table(report, key, NULL, columns);

	table->is_record = true;
	return table;
}

static void add_cell(struct report_table *table, struct report_value value)
{
	/* The array doubles whenever its length reaches a power of two. */
	if (!(table->nr_cells & (table->nr_cells - 1)))
		table->cells = xreallocarray(table->cells, table->nr_cells * 2, sizeof(value));
	table->cells[table->nr_cells++] = value;
}

void report_cell(struct report_table *table, double value)
{
	add_cell(table, (struct report_value){ .number = value });
}

void report_cell_text(struct report_table *table, const char *text)
{
	add_cell(table, (struct report_value){ .number = NAN, .text = report_clean_text(text) });
}

void report_plot(struct report_table *table, const struct report_plot *plot)
{
	assert(table->nr_plots < REPORT_MAX_PLOTS);
	table->plots[table->nr_plots++] = plot;
}

bool report_sides_agree(const struct report_item *item)
{
	return item->values[0].text && same_text(item->values[0].text, item->values[1].text);
}

const char *report_attribution(const struct report *report, const struct report_item *item,
			       unsigned int side)
{
	return report->nr_sides > 1 && !report_sides_agree(item) ? report->side_labels[side] : NULL;
}

bool report_section_visible(const struct report_section *section, bool plots)
{
	for (const struct report_item *item = section->items; item; item = item->next)
		if (item->label ||
		    (plots && (item->tables[0].nr_plots || item->tables[1].nr_plots)))
			return true;
	return false;
}
