// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "row.h"

#define DIGITS "0123456789"
/* Spaces, and the bytes of the no-break ones in Latin-1 and UTF-8. */
#define PADDING " \t\xa0\xc2\xe2\x80\xaf"
#define GROUP_DIGITS 3
#define LARGEST_EXPONENT 40

/* The comma comes last, as it may be a decimal mark beside any of the others. */
static char find_delimiter(const char *line)
{
	static const char candidates[] = ";\t|, ";
	unsigned int counts[sizeof(candidates)] = {};
	bool quoted = false;

	for (; *line; line++) {
		const char *candidate = *line > ';' && *line != '|' ? NULL :
								      strchr(candidates, *line);

		quoted ^= *line == '"';
		if (candidate && !quoted)
			counts[candidate - candidates]++;
	}
	for (size_t i = 0; candidates[i]; i++)
		if (counts[i] >= 3)
			return candidates[i];
	return ',';
}

/* Also takes off the = or ' by which a spreadsheet keeps a long number as text. */
static const char *trim(char *start, char *end)
{
	while (end > start && strchr(PADDING "'", end[-1]))
		end--;
	*end = '\0';
	return start + strspn(start, PADDING "='");
}

void row_split(struct row *row, const char *line)
{
	char *next = row->text;

	row->delimiter = find_delimiter(line);
	for (row->nr_fields = 0; row->nr_fields < ROW_MAX_FIELDS; line++) {
		bool quoted = false;
		char *start = next;

		line += strspn(line, " ");
		for (; *line && (quoted || *line != row->delimiter); line++) {
			if (*line == '"')
				quoted = !quoted;
			else
				*next++ = *line;
		}
		row->fields[row->nr_fields++] = trim(start, next++);
		if (!*line)
			break;
	}
}

const char *row_field(const struct row *row, int index)
{
	return index >= 0 && index < row->nr_fields ? row->fields[index] : "";
}

void row_read_heading(const struct row *row, const char *const *names, int required,
		      struct row_layout *layout)
{
	struct row_layout found = { .known = true };

	for (int column = 0; names[column]; column++) {
		int field = 0;

		while (field < row->nr_fields &&
		       strncasecmp(row->fields[field], names[column], strlen(names[column])) != 0)
			field++;
		if (field == row->nr_fields && column < required)
			return;
		found.fields[column] = field < row->nr_fields ? field : -1;
	}
	*layout = found;
}

struct row_layout row_plain_layout(int first)
{
	struct row_layout layout = { .known = true };

	for (int column = 0; column < ROW_MAX_COLUMNS; column++)
		layout.fields[column] = first + column;
	return layout;
}

/*
 * The last point or comma is the decimal mark, unless it has a like before it.
 * Alone before three digits, in a whole number, it groups thousands; only in
 * "512.000" does that depend on the locale, which the delimiter gives away.
 */
static const char *find_decimal_mark(const struct row *row, const char *text, bool whole)
{
	const char *first = strpbrk(text, ".,"), *last = first;

	if (!first)
		return NULL;
	for (const char *next = first; next; next = strpbrk(next + 1, ".,"))
		last = next;
	if (first != last)
		return *first == *last ? NULL : last;
	if (!whole || strlen(last + 1) != GROUP_DIGITS || last - text > GROUP_DIGITS)
		return last;
	if (strcmp(last + 1, "000") != 0)
		return NULL;
	return *last == (row->delimiter == ';' ? ',' : '.') ? last : NULL;
}

static uint64_t shift_digit_in(uint64_t value, int digit)
{
	return value > (UINT64_MAX - digit) / 10 ? UINT64_MAX : value * 10 + digit;
}

/* Copies the digits to @digits and counts those after @mark. Returns the rest, or NULL. */
static const char *gather_digits(const char *text, const char *mark, char *digits, int *decimals)
{
	for (; *text && *text != 'e' && *text != 'E'; text++) {
		if (isdigit((unsigned char)*text)) {
			*digits++ = *text;
			*decimals += mark && text > mark;
		} else if (text != mark) {
			size_t gap = strspn(text, PADDING "'.,");

			if (!gap || strspn(text + gap, DIGITS) != GROUP_DIGITS)
				return NULL;
			text += gap - 1;
		}
	}
	return text;
}

static bool read_exponent(const char *text, int *exponent)
{
	char *end;
	long value;

	if (!*text)
		return true;
	value = strtol(text + 1, &end, 10);
	if (end == text + 1 || *end || value > LARGEST_EXPONENT || value < -LARGEST_EXPONENT)
		return false;
	*exponent += (int)value;
	return true;
}

static bool read_number(const struct row *row, int index, int scale, struct row_number *number)
{
	const char *text = row_field(row, index);
	int decimals = 0, exponent = scale, length;
	char digits[INPUT_LINE_SIZE] = "";

	text += *text == '+';
	text = gather_digits(text, find_decimal_mark(row, text, !scale), digits, &decimals);
	if (!text || !*digits || !read_exponent(text, &exponent))
		return false;
	exponent -= decimals;
	length = (int)strlen(digits);

	*number = (struct row_number){ .step = 1 };
	for (int i = 0; i < length; i++) {
		if (i < length + exponent)
			number->value = shift_digit_in(number->value, digits[i] - '0');
		else if (!scale && digits[i] != '0')
			return false;
	}
	for (int i = 0; i < exponent; i++) {
		number->value = shift_digit_in(number->value, 0);
		number->step = shift_digit_in(number->step, 0);
	}
	return true;
}

bool row_integer(const struct row *row, int index, struct row_number *number)
{
	return read_number(row, index, 0, number);
}

bool row_seconds(const struct row *row, int index, struct row_number *number)
{
	return read_number(row, index, 9, number);
}
