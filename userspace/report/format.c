// SPDX-License-Identifier: GPL-2.0
/* Turns values and foreign bytes into text that is fit to show. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "model.h"

#define REPLACEMENT_CHARACTER "\xef\xbf\xbd"

/* The length of the printable UTF-8 character at @text, or 0. */
static size_t printable_length(const unsigned char *text)
{
	/* Below these lie control characters and overlong encodings. */
	static const uint32_t lowest[] = { [2] = 0xa0, [3] = 0x800, [4] = 0x10000 };
	size_t length;
	uint32_t code;

	if (*text < 0x80)
		return *text == '\n' || (*text >= ' ' && *text != 0x7f);
	if (*text < 0xc0 || *text >= 0xf8)
		return 0;
	length = 2 + (*text >= 0xe0) + (*text >= 0xf0);
	code = *text & (0x7fU >> length);
	for (size_t i = 1; i < length; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (text[i] & 0x3f);
	}
	if (code < lowest[length] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
		return 0;
	return length;
}

char *report_clean_text(const char *text)
{
	char *clean, *next;

	if (!text)
		return NULL;
	clean = xcalloc(strlen(text) + 1, sizeof(REPLACEMENT_CHARACTER));
	for (next = clean; *text;) {
		size_t length = printable_length((const unsigned char *)text);

		next = length ? mempcpy(next, text, length) : stpcpy(next, REPLACEMENT_CHARACTER);
		text += length ?: 1;
	}
	return clean;
}

void report_put_escaped(const char *text, FILE *out)
{
	for (; *text; text++) {
		if (strchr("<>&\"'", *text))
			fprintf(out, "&#%d;", *text);
		else
			fputc(*text, out);
	}
}

static struct human format_magnitude(enum report_unit unit, double number)
{
	uint64_t whole = (uint64_t)fmin(round(number), 0x1p63);
	struct human out = {};

	switch (unit) {
	case REPORT_BOOL:
		return whole ? (struct human){ "yes" } : (struct human){ "no" };
	case REPORT_COUNT:
		return human_count(whole);
	case REPORT_BYTES:
		return human_size(whole);
	case REPORT_BYTES_PER_S:
		snprintf(out.text, sizeof(out.text), "%.20s/s", human_size(whole).text);
		return out;
	case REPORT_SECONDS:
		return human_duration(number);
	case REPORT_MS:
		return human_duration(number / 1e3);
	case REPORT_SHARE:
		return human_percent(number, 1);
	default:
		if (number >= 999.5)
			return human_count(whole);
		snprintf(out.text, sizeof(out.text), "%.3g", round(number * 1e4) / 1e4);
		return out;
	}
}

struct human report_format_number(enum report_unit unit, double number)
{
	struct human out = { "-" };

	if (isfinite(number))
		snprintf(out.text, sizeof(out.text), "%s%.30s", number < 0 ? "-" : "",
			 format_magnitude(unit, fabs(number)).text);
	return out;
}

const char *report_format(enum report_unit unit, const struct report_value *value,
			  struct human *buffer)
{
	if (value->text)
		return value->text;
	*buffer = report_format_number(unit, value->number);
	return buffer->text;
}

struct human report_format_change(const struct report_item *item)
{
	double before = item->values[0].number, after = item->values[1].number;
	struct human out = {};

	if (!isfinite(before) || !isfinite(after) || item->unit == REPORT_BOOL)
		return out;
	if (item->unit == REPORT_SHARE)
		snprintf(out.text, sizeof(out.text), "%+.1f points", 100 * (after - before));
	else if (before > 0)
		snprintf(out.text, sizeof(out.text), "%.2fx", after / before);
	return out;
}
