// SPDX-License-Identifier: GPL-2.0
/* Renders a report for programs. */
#include <json.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "model.h"

/* NULL is JSON's null. */
static struct json_object *new_value(enum report_unit unit, const struct report_value *value)
{
	char digits[32];

	if (value->text)
		return json_object_new_string(value->text);
	if (!isfinite(value->number))
		return NULL;
	if (unit == REPORT_BOOL)
		return json_object_new_boolean(value->number != 0);
	if ((unit == REPORT_COUNT || unit == REPORT_BYTES || unit == REPORT_BYTES_PER_S) &&
	    fabs(value->number) < 0x1p63)
		return json_object_new_int64(llround(value->number));
	snprintf(digits, sizeof(digits), "%.10g", value->number);
	return json_object_new_double_s(value->number, digits);
}

static struct json_object *member(struct json_object *parent, const char *name,
				  struct json_object *(*create)(void))
{
	struct json_object *child = json_object_object_get(parent, name);

	if (!child) {
		child = create();
		json_object_object_add(parent, name, child);
	}
	return child;
}

static void set_path(struct json_object *object, const char *key, struct json_object *value)
{
	char *path = xstrdup(key), *rest = path;
	const char *name = strsep(&rest, ".");

	for (; rest; name = strsep(&rest, "."))
		object = member(object, name, json_object_new_object);
	json_object_object_add(object, name, value);
	free(path);
}

static struct json_object *new_row(const struct report_table *table, size_t row)
{
	struct json_object *object = json_object_new_object();

	for (unsigned int i = 0; i < table->nr_columns; i++) {
		const struct report_column *column = &table->columns[i];

		if (column->key)
			set_path(object, column->key,
				 new_value(column->unit, report_cell_at(table, row, i)));
	}
	return object;
}

static struct json_object *new_table(const struct report_table *table)
{
	struct json_object *rows;

	if (table->is_record)
		return report_nr_rows(table) ? new_row(table, 0) : NULL;
	rows = json_object_new_array();
	for (size_t row = 0; row < report_nr_rows(table); row++)
		json_object_array_add(rows, new_row(table, row));
	return rows;
}

static void add_item(struct json_object *object, const struct report_item *item, unsigned int side)
{
	if (item->kind == REPORT_ITEM_NOTE)
		json_object_array_add(member(object, "notes", json_object_new_array),
				      new_value(REPORT_TEXT, &item->values[side]));
	else if (item->kind == REPORT_ITEM_TABLE)
		set_path(object, item->key, new_table(&item->tables[side]));
	else
		set_path(object, item->key, new_value(item->unit, &item->values[side]));
}

void report_write_json(const struct report *report, FILE *out)
{
	int style = JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED |
		    JSON_C_TO_STRING_NOSLASHESCAPE;
	struct json_object *root = json_object_new_object();

	for (unsigned int side = 0; side < report->nr_sides; side++) {
		const char *key = report->side_keys[side];
		struct json_object *object = key ? member(root, key, json_object_new_object) : root;

		for (const struct report_section *section = report->sections; section;
		     section = section->next)
			for (const struct report_item *item = section->items; item;
			     item = item->next)
				if (item->key && item->present[side])
					add_item(object, item, side);
		member(object, "notes", json_object_new_array);
	}
	fprintf(out, "%s\n", json_object_to_json_string_ext(root, style));
	json_object_put(root);
}
