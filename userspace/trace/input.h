/* SPDX-License-Identifier: GPL-2.0 */
/* Bytes and lines from a file or standard input, gzipped or not. */
#ifndef RAMCACHECTL_TRACE_INPUT_H
#define RAMCACHECTL_TRACE_INPUT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <zlib.h>

/* The most that can be looked at: room for the longest binary record. */
#define INPUT_BUFFER_SIZE (128U << 10)
/* Of a longer line, only the start is kept. */
#define INPUT_LINE_SIZE 512

struct input {
	const char *name;
	gzFile file;
	uint64_t size; /* 0 if unknown */
	unsigned char *buffer;
	size_t next, end;
	bool at_end;
	bool cut; /* the compressed stream stops short */
	bool failed; /* the cause has been printed */

	/* How text is encoded: 1, 2 or 4 bytes a character, and which of them holds ASCII. */
	unsigned int unit, low_byte;
	bool after_return;
	uint64_t line_number;
	bool line_ended; /* the last line read had its newline */
};

int input_open(struct input *input, const char *path);
void input_close(struct input *input);
/* How far into the file, as stored, reading has come. */
uint64_t input_position(const struct input *input);

size_t input_refill(struct input *input);

/* Returns how many bytes lie at input_data(): at least @wanted, unless the file ends. */
static inline size_t input_peek(struct input *input, size_t wanted)
{
	return input->end - input->next >= wanted ? input->end - input->next : input_refill(input);
}

static inline const unsigned char *input_data(const struct input *input)
{
	return input->buffer + input->next;
}

static inline void input_skip(struct input *input, size_t count)
{
	input->next += count;
}

/* A copy that reads only what has been peeked at, and leaves @input where it is. */
static inline struct input input_sample(const struct input *input)
{
	struct input sample = *input;

	sample.at_end = true;
	return sample;
}

/* Works out the encoding, and skips a byte-order mark. */
void input_begin_text(struct input *input);
/* Takes any kind of line ending. Returns false at the end. */
bool input_line(struct input *input, char line[INPUT_LINE_SIZE]);

#endif
