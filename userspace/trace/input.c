// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/errors.h"
#include "input.h"

int input_open(struct input *input, const char *path)
{
	bool standard = !strcmp(path, "-");
	int fd = standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) :
			    open(path, O_RDONLY | O_CLOEXEC);
	struct stat info;

	*input = (struct input){ .name = standard ? "standard input" : path, .unit = 1 };
	if (fd < 0)
		return cli_error("cannot open %s: %m", input->name);
	if (!fstat(fd, &info) && S_ISREG(info.st_mode))
		input->size = info.st_size;
	input->file = gzdopen(fd, "rb");
	if (!input->file) {
		close(fd);
		return cli_error("out of memory");
	}
	input->buffer = xcalloc(1, INPUT_BUFFER_SIZE);
	return 0;
}

void input_close(struct input *input)
{
	if (input->file)
		gzclose(input->file);
	free(input->buffer);
}

uint64_t input_position(const struct input *input)
{
	z_off_t offset = gzoffset(input->file);

	return offset < 0 ? 0 : offset;
}

size_t input_refill(struct input *input)
{
	size_t kept = input->end - input->next;
	int got, error;

	if (input->at_end)
		return kept;
	memmove(input->buffer, input_data(input), kept);
	input->next = 0;
	input->end = kept;

	got = gzread(input->file, input->buffer + kept, INPUT_BUFFER_SIZE - kept);
	if (got > 0)
		input->end += got;
	if (input->end == INPUT_BUFFER_SIZE)
		return input->end;

	input->at_end = true;
	gzerror(input->file, &error);
	if (error == Z_ERRNO)
		input->failed = cli_error("cannot read %s: %m", input->name);
	else if (error == Z_BUF_ERROR)
		input->cut = true;
	else if (error != Z_OK)
		input->failed = cli_error("%s: the gzip data is damaged", input->name);
	return input->end;
}

void input_begin_text(struct input *input)
{
	static const struct {
		const char *mark;
		unsigned int length, unit, low_byte;
	} encodings[] = {
		{ "\xff\xfe\0\0", 4, 4, 0 }, { "\0\0\xfe\xff", 4, 4, 3 }, { "\xff\xfe", 2, 2, 0 },
		{ "\xfe\xff", 2, 2, 1 },     { "\xef\xbb\xbf", 3, 1, 0 }, {},
	};
	size_t available = input_peek(input, 4);
	const unsigned char *data = input_data(input);

	for (int i = 0; encodings[i].mark; i++) {
		if (available < encodings[i].length ||
		    memcmp(data, encodings[i].mark, encodings[i].length) != 0)
			continue;
		input->unit = encodings[i].unit;
		input->low_byte = encodings[i].low_byte;
		input_skip(input, encodings[i].length);
		return;
	}
	/* UTF-16 with no mark: every other byte is zero. */
	if (available >= 4 && !data[0] == !data[2] && !data[1] == !data[3] &&
	    !data[0] != !data[1]) {
		input->unit = 2;
		input->low_byte = !data[0];
	}
}

/* No format needs more than ASCII, so a wide character beyond it becomes '?' or a space. */
static int next_character(struct input *input)
{
	const unsigned char *data;
	uint32_t code = 0;

	if (input_peek(input, input->unit) < input->unit)
		return -1;
	data = input_data(input);
	input_skip(input, input->unit);
	if (input->unit == 1)
		return *data;
	for (unsigned int i = 0; i < input->unit; i++)
		code = code << 8 | data[input->low_byte ? i : input->unit - 1 - i];
	if (code == 0xa0 || code == 0x202f || code == 0xfeff)
		return ' ';
	return code < 0x80 ? (int)code : '?';
}

bool input_line(struct input *input, char line[INPUT_LINE_SIZE])
{
	int character = next_character(input);
	size_t length = 0;

	if (character == '\n' && input->after_return)
		character = next_character(input);
	if (character < 0)
		return false;
	for (; character >= 0 && character != '\n' && character != '\r';
	     character = next_character(input))
		if (character && length < INPUT_LINE_SIZE - 1)
			line[length++] = (char)character;
	line[length] = '\0';
	/* Files that were joined keep their byte-order marks. */
	if (!strncmp(line, "\xef\xbb\xbf", 3))
		memmove(line, line + 3, length - 2);
	input->after_return = character == '\r';
	input->line_ended = character >= 0;
	input->line_number++;
	return true;
}
