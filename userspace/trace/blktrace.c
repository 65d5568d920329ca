// SPDX-License-Identifier: GPL-2.0
/*
 * Binary blktrace: records of struct blk_io_trace in the recording machine's
 * byte order, each followed by a payload that is always big-endian.
 */
#include <byteswap.h>
#include <endian.h>
#include <linux/blktrace_api.h>
#include <string.h>

#include "cli/errors.h"
#include "source.h"

#define MAGIC (BLK_IO_TRACE_MAGIC | BLK_IO_TRACE_VERSION)
#define VERSION_MASK 0xffU
#define ACTION_MASK 0xffU
#define CGROUP_ID_SIZE 8
/* How far into a file that has lost its start the first record is sought. */
#define DETECT_SPAN 4096

static uint32_t word_at(const unsigned char *data)
{
	uint32_t word;

	memcpy(&word, data, sizeof(word));
	return word;
}

static bool is_magic(uint32_t word)
{
	return word == MAGIC || word == bswap_32(MAGIC);
}

/* Returns 0 unless @word is the magic number of some version. */
static unsigned int version_of(uint32_t word)
{
	if ((word & ~VERSION_MASK) != BLK_IO_TRACE_MAGIC)
		word = bswap_32(word);
	if ((word & ~VERSION_MASK) != BLK_IO_TRACE_MAGIC || (word & VERSION_MASK) >= '\t')
		return 0;
	return word & VERSION_MASK;
}

bool blktrace_detect(struct input *input)
{
	size_t available = input_peek(input, DETECT_SPAN);

	if (available >= sizeof(uint32_t) && version_of(word_at(input_data(input))))
		return true;
	for (size_t i = 0; i + sizeof(uint32_t) <= available && i < DETECT_SPAN; i++)
		if (is_magic(word_at(input_data(input) + i)))
			return true;
	return false;
}

static void read_record(const unsigned char *data, struct blk_io_trace *record)
{
	memcpy(record, data, sizeof(*record));
	if (record->magic == MAGIC)
		return;
	record->time = bswap_64(record->time);
	record->sector = bswap_64(record->sector);
	record->bytes = bswap_32(record->bytes);
	record->action = bswap_32(record->action);
	record->device = bswap_32(record->device);
	record->pdu_len = bswap_16(record->pdu_len);
}

static void read_categories(const struct blk_io_trace *record, struct trace_event *event)
{
	uint32_t categories = record->action >> BLK_TC_SHIFT;

	if (categories & BLK_TC_DISCARD)
		event->op = TRACE_DISCARD;
	else
		event->op = categories & BLK_TC_WRITE ? TRACE_WRITE : TRACE_READ;
	event->flags = (categories & BLK_TC_FLUSH ? TRACE_PREFLUSH : 0) |
		       (categories & BLK_TC_FUA ? TRACE_FUA : 0) |
		       (categories & BLK_TC_SYNC ? TRACE_SYNC : 0) |
		       (record->error ? TRACE_FAILED : 0);
}

/* Returns false for an action of no interest, or one that lacks its payload. */
static bool read_action(const struct blk_io_trace *record, const unsigned char *payload,
			struct trace_event *event)
{
	size_t skip = record->action & __BLK_TA_CGROUP ? CGROUP_ID_SIZE : 0;

	switch (record->action & ACTION_MASK) {
	case __BLK_TA_QUEUE:
		event->kind = EVENT_QUEUE;
		return true;
	case __BLK_TA_ISSUE:
		event->kind = EVENT_ISSUE;
		return true;
	case __BLK_TA_REQUEUE:
		event->kind = EVENT_REQUEUE;
		return true;
	case __BLK_TA_COMPLETE:
		event->kind = EVENT_COMPLETE;
		return true;
	case __BLK_TA_SPLIT:
		if (record->pdu_len < skip + sizeof(event->detail))
			return false;
		event->kind = EVENT_SPLIT;
		memcpy(&event->detail, payload + skip, sizeof(event->detail));
		event->detail = be64toh(event->detail);
		return true;
	case __BLK_TA_REMAP:
		if (record->pdu_len < skip + sizeof(struct blk_io_trace_remap))
			return false;
		event->kind = EVENT_REMAP;
		event->detail = be32toh(word_at(payload + skip));
		return true;
	default:
		return false;
	}
}

static enum parse_result read_event(struct source *source, const struct blk_io_trace *record,
				    const unsigned char *payload, struct trace_event *event)
{
	enum parse_result result;

	if (record->action & BLK_TC_ACT(BLK_TC_NOTIFY))
		return PARSE_FOREIGN;
	if (!read_action(record, payload, event))
		return PARSE_IGNORED;
	if (record->action & BLK_TC_ACT(BLK_TC_PC)) {
		source->summary->passthrough++;
		return PARSE_IGNORED;
	}
	event->time_ns = record->time;
	event->sector = record->sector;
	event->bytes = record->bytes;
	read_categories(record, event);
	result = event_classify(event, source->summary, record->device);
	if (result == PARSE_BAD)
		source->summary->bad_bytes += sizeof(*record) + record->pdu_len;
	return result;
}

/* Steps on by one byte, so that reading resumes at the next sound record. */
static enum parse_result skip_damage(struct source *source)
{
	unsigned int version = version_of(word_at(input_data(&source->input)));

	if (version && !source->summary->events && !source->summary->bad_bytes) {
		cli_error("%s is in version %u of blktrace's format, not %u; %s",
			  source->input.name, version, BLK_IO_TRACE_VERSION,
			  "pipe it through blkparse, and read -");
		return PARSE_FAILED;
	}
	source->summary->bad_bytes++;
	/* A crash can leave any amount of zeroes at the end of a file. */
	source->misfits += *input_data(&source->input) != 0;
	input_skip(&source->input, 1);
	return PARSE_BAD;
}

static enum parse_result finish(const struct source *source)
{
	if (source->misfits <= source->fits)
		return PARSE_END;
	cli_error("%s is not a trace that can be read: it has records of blktrace's, %s",
		  source->input.name, "but most of it is something else");
	return PARSE_FAILED;
}

enum parse_result blktrace_parse(struct source *source, struct trace_event *event)
{
	struct input *input = &source->input;
	struct blk_io_trace record;
	size_t length = sizeof(record), available = input_peek(input, length);
	enum parse_result result;

	if (available >= length) {
		if (!is_magic(word_at(input_data(input))))
			return skip_damage(source);
		read_record(input_data(input), &record);
		length += record.pdu_len;
		available = input_peek(input, length);
	}
	if (available < length) {
		source->cut = available;
		return finish(source);
	}
	source->fits += length;
	result = read_event(source, &record, input_data(input) + sizeof(record), event);
	input_skip(input, length);
	return result;
}
