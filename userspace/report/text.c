// SPDX-License-Identifier: GPL-2.0
/* Renders a report for a terminal. */
#include <stdlib.h>
#include <string.h>

#include "model.h"

#define PAGE_WIDTH 79
#define INDENT "  "
#define GAP 2
/* A longer value, such as a path, may push its own line out but no other. */
#define WIDEST_VALUE 24

struct layout {
	size_t label;
	size_t value;
};

static size_t text_width(const char *text)
{
	size_t width = 0;

	for (; *text; text++)
		width += (*text & 0xc0) != 0x80;
	return width;
}

static void widen(size_t *width, const char *text)
{
	if (text_width(text) > *width)
		*width = text_width(text);
}

static void pad(const char *text, size_t width, FILE *out)
{
	for (size_t i = text_width(text); i < width; i++)
		fputc(' ', out);
}

static void put_right(const char *text, size_t width, FILE *out)
{
	fprintf(out, "%*s", GAP, "");
	pad(text, width, out);
	fputs(text, out);
}

static void put_wrapped(const char *bullet, const char *text, FILE *out)
{
	size_t margin = strlen(bullet), column = margin;

	fputs(bullet, out);
	while (*text) {
		size_t length = strcspn(text, "\n ");

		if (column > margin && column + 1 + length > PAGE_WIDTH) {
			fprintf(out, "\n%*s", (int)margin, "");
			column = margin;
		} else if (column > margin) {
			fputc(' ', out);
			column++;
		}
		fwrite(text, 1, length, out);
		column += length;
		text += length + strspn(text + length, "\n ");
	}
	fputc('\n', out);
}

static void measure_figure(const struct report *report, const struct report_item *item,
			   struct layout *layout)
{
	struct human buffer;

	widen(&layout->label, item->label);
	for (unsigned int side = 0; side < report->nr_sides; side++) {
		const char *text = report_format(item->unit, &item->values[side], &buffer);

		if (text_width(text) <= WIDEST_VALUE)
			widen(&layout->value, text);
	}
}

static struct layout measure(const struct report *report)
{
	struct layout layout = {};

	for (const struct report_section *section = report->sections; section;
	     section = section->next)
		for (const struct report_item *item = section->items; item; item = item->next)
			if (item->kind == REPORT_ITEM_FIGURE && item->label)
				measure_figure(report, item, &layout);
	for (unsigned int side = 0; report->nr_sides > 1 && side < report->nr_sides; side++)
		if (text_width(report->side_labels[side]) <= WIDEST_VALUE)
			widen(&layout.value, report->side_labels[side]);
	return layout;
}

static void put_figure(const struct report *report, const struct report_item *item,
		       const struct layout *layout, FILE *out)
{
	struct human buffer;

	fprintf(out, INDENT "%s", item->label);
	pad(item->label, layout->label, out);
	for (unsigned int side = 0; side < report->nr_sides; side++)
		put_right(report_format(item->unit, &item->values[side], &buffer), layout->value,
			  out);
	buffer = report_format_change(item);
	if (*buffer.text)
		put_right(buffer.text, 0, out);
	fputc('\n', out);
}

/* Row 0 is the heading. */
static const char *table_text(const struct report_table *table, size_t row, unsigned int column,
			      struct human *buffer)
{
	if (!row)
		return table->columns[column].label;
	return report_format(table->columns[column].unit, report_cell_at(table, row - 1, column),
			     buffer);
}

static void put_table(const struct report_table *table, FILE *out)
{
	size_t widths[REPORT_MAX_COLUMNS] = {};
	struct human buffer;

	for (size_t row = 0; row <= report_nr_rows(table); row++)
		for (unsigned int i = 0; i < table->nr_columns; i++)
			if (table->columns[i].label)
				widen(&widths[i], table_text(table, row, i, &buffer));
	for (size_t row = 0; row <= report_nr_rows(table); row++) {
		fputs(INDENT, out);
		for (unsigned int i = 0; i < table->nr_columns; i++)
			if (table->columns[i].label)
				put_right(table_text(table, row, i, &buffer), widths[i], out);
		fputc('\n', out);
	}
}

static void put_side(const struct report *report, const struct report_item *item, unsigned int side,
		     FILE *out)
{
	const char *whose = report_attribution(report, item, side);
	const char *body = item->kind == REPORT_ITEM_TABLE ? item->label : item->values[side].text;
	char *text = xasprintf("%s%s%s", whose ?: "", whose ? ": " : "", body);

	if (item->kind == REPORT_ITEM_COMMAND) {
		fprintf(out, "\n%s\n", body);
	} else if (item->kind != REPORT_ITEM_TABLE) {
		put_wrapped(item->kind == REPORT_ITEM_NOTE ? INDENT "- " : INDENT, text, out);
	} else if (report_nr_rows(&item->tables[side])) {
		put_wrapped(INDENT, text, out);
		put_table(&item->tables[side], out);
	}
	free(text);
}

static void put_item(const struct report *report, const struct report_item *item,
		     const struct layout *layout, FILE *out)
{
	if (item->kind == REPORT_ITEM_FIGURE) {
		put_figure(report, item, layout, out);
		return;
	}
	for (unsigned int side = 0; side < report->nr_sides; side++)
		if (item->present[side] && !(side && report_sides_agree(item)))
			put_side(report, item, side, out);
}

void report_write_text(const struct report *report, FILE *out)
{
	struct layout layout = measure(report);

	fprintf(out, "%s\n", report->title);
	if (report->nr_sides > 1) {
		fprintf(out, "\n" INDENT "%*s", (int)layout.label, "");
		for (unsigned int side = 0; side < report->nr_sides; side++)
			put_right(report->side_labels[side], layout.value, out);
		fputc('\n', out);
	}
	for (const struct report_section *section = report->sections; section;
	     section = section->next) {
		if (!report_section_visible(section, false))
			continue;
		fputc('\n', out);
		if (section->title)
			fprintf(out, "%s\n", section->title);
		for (const struct report_item *item = section->items; item; item = item->next)
			if (item->label)
				put_item(report, item, &layout, out);
	}
}
