// SPDX-License-Identifier: GPL-2.0
#include <iconv.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/errors.h"
#include "text.h"

#define MAX_FILE_BYTES (1 << 20)
#define UTF8_MARK "\xef\xbb\xbf"
#define UTF8_NO_BREAK_SPACE "\xc2\xa0"

static bool starts_with(const char *text, const char *start)
{
	return !strncmp(text, start, strlen(start));
}

/* Replaces *@text, and leaves it alone if it is not valid. */
static void convert_utf16(char **text, size_t *length)
{
	size_t in_left = *length, size = 2 * *length, out_left = size;
	char *converted = xcalloc(size + 1, 1), *out = converted, *in = *text;
	iconv_t converter = iconv_open("UTF-8", "UTF-16");

	if ((intptr_t)converter != -1) {
		iconv(converter, &in, &in_left, &out, &out_left);
		iconv_close(converter);
	}
	if (in_left) {
		free(converted);
		return;
	}
	free(*text);
	*text = converted;
	*length = size - out_left;
}

static void normalise(char *text)
{
	const char *in = text;

	while (*in) {
		if (starts_with(in, UTF8_MARK)) {
			in += strlen(UTF8_MARK);
		} else if (starts_with(in, UTF8_NO_BREAK_SPACE)) {
			in += strlen(UTF8_NO_BREAK_SPACE);
			*text++ = ' ';
		} else if (*in == '\r') {
			in += in[1] == '\n' ? 2 : 1;
			*text++ = '\n';
		} else {
			*text++ = *in++;
		}
	}
	*text = '\0';
}

static char *read_bytes(const char *path, size_t *length)
{
	FILE *file = fopen(path, "re");
	char *bytes;

	if (!file) {
		cli_error("%s: %m", path);
		return NULL;
	}
	bytes = xcalloc(MAX_FILE_BYTES + 1, 1);
	*length = fread(bytes, 1, MAX_FILE_BYTES, file);
	if (!feof(file)) {
		if (ferror(file))
			cli_error("%s: %m", path);
		else
			cli_error("%s is too large", path);
		free(bytes);
		bytes = NULL;
	}
	fclose(file);
	return bytes;
}

char *read_text_file(const char *path)
{
	size_t length = 0;
	char *text = read_bytes(path, &length);

	if (!text)
		return NULL;
	if (starts_with(text, "\xff\xfe") || starts_with(text, "\xfe\xff"))
		convert_utf16(&text, &length);
	if (strlen(text) != length) {
		cli_error("%s is not text, or is in an unknown encoding; save it as UTF-8", path);
		free(text);
		return NULL;
	}
	normalise(text);
	return text;
}
