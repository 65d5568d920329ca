// SPDX-License-Identifier: GPL-2.0
/*
 * The kernel's block tracepoints, as ftrace, "trace-cmd report" and "perf script"
 * print them. The three differ in what stands before the time:
 *
 *	cc1-186  [003] d..1.  52.023900: block_rq_issue: DETAILS
 *	cc1  186 [003]  52.023900:  block:block_rq_issue: DETAILS
 *
 * The details depend on the event and on the kernel. Only new ones give the priority:
 *
 *	device RWBS [bytes] [(command)] sector + sectors [priority] [task or error]
 *	8,0    WS   4096    ()          5922 + 8         be,0,4     [cc1]
 *
 * A tool that is asked to, or that does not understand the kernel's format, prints
 * the raw fields instead: "dev=0x800000 sector=5922 nr_sector=8 rwbs=WS".
 */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "scan.h"
#include "source.h"

#define NS_PER_US 1000
/* The sector of a request that has none. */
#define NO_SECTOR UINT64_MAX

struct details {
	uint64_t device;
	const char *rwbs;
	size_t rwbs_length;
	bool has_command; /* SCSI's, which old kernels print */
};

static bool take_text(const char **text, const char *wanted)
{
	size_t length = strlen(wanted);

	if (strncmp(*text, wanted, length) != 0)
		return false;
	*text += length;
	return true;
}

static const char *next_token(const char *text)
{
	text += strcspn(text, SCAN_BLANKS);
	return text + strspn(text, SCAN_BLANKS);
}

/*
 * "52.023900:", or "52023900us+:" in the latency format. A bare "52023900:" is
 * from a clock that counts events or cycles, and gives TRACE_UNKNOWN.
 */
static bool take_time(const char **text, uint64_t *ns)
{
	const char *next = *text;
	uint64_t count;

	if (!scan_number(&next, &count))
		return false;
	*ns = TRACE_UNKNOWN;
	if (*next == '.' || *next == ',') {
		next = *text;
		scan_seconds(&next, ns);
	} else if (take_text(&next, "us") && *next) {
		*ns = count * NS_PER_US;
		next += *next != ':';
	}
	*text = next;
	return take_text(text, ": ");
}

/*
 * Returns where the event's name begins, or NULL. A task's name may hold anything,
 * and perf's period or trace-cmd's "(+12)" may follow the time.
 */
static const char *find_event(const char *line, uint64_t *ns)
{
	for (line += strspn(line, SCAN_BLANKS); *line; line = next_token(line)) {
		const char *name = line;

		if (!take_time(&name, ns))
			continue;
		name += strspn(name, SCAN_BLANKS "(+)0123456789");
		if (name[strcspn(name, SCAN_BLANKS ":")] == ':')
			return name;
	}
	return NULL;
}

static bool take_kind(const char **text, struct trace_event *event)
{
	static const struct {
		const char *name;
		enum event_kind kind;
	} events[] = {
		{ "block_bio_queue:", EVENT_QUEUE },
		{ "block_rq_issue:", EVENT_ISSUE },
		{ "block_rq_complete:", EVENT_COMPLETE },
		{ "block_bio_complete:", EVENT_COMPLETE },
		{ "block_rq_requeue:", EVENT_REQUEUE },
		{ "block_split:", EVENT_SPLIT },
		{ "block_bio_remap:", EVENT_REMAP },
		{ "block_rq_remap:", EVENT_REMAP },
		{},
	};

	take_text(text, "block:");
	for (int i = 0; events[i].name; i++) {
		if (take_text(text, events[i].name)) {
			event->kind = events[i].kind;
			return true;
		}
	}
	return false;
}

static bool read_printed(const char *text, struct details *details, struct trace_event *event)
{
	if (!scan_device(&text, &details->device))
		return false;
	details->rwbs_length = scan_word(&text, &details->rwbs);
	/* If a command follows, this number was the size in bytes. */
	if (!scan_number(&text, &event->sector) && text[strspn(text, SCAN_BLANKS)] != '(')
		return false;
	if (scan_mark(&text, '(')) {
		details->has_command = *text != ')';
		text += strcspn(text, ")");
		if (!scan_mark(&text, ')') || !scan_number(&text, &event->sector))
			return false;
	}
	if (!strpbrk(text, "+/") || !scan_extent(&text, event))
		return false;
	event_read_error(text, event);
	return true;
}

/* Returns what follows @key, which is like " sector=", or NULL. */
static const char *find_field(const char *text, const char *key)
{
	text = strstr(text, key);
	return text ? text + strlen(key) : NULL;
}

static bool read_field(const char *text, const char *key, uint64_t *value)
{
	char *end;

	text = find_field(text, key);
	if (!text)
		return false;
	*value = strtoull(text, &end, 0);
	return end != text;
}

static bool read_raw(const char *text, struct details *details, struct trace_event *event)
{
	const char *rwbs = find_field(text, " rwbs="), *command = find_field(text, " cmd=");
	uint64_t sectors, error = 0;

	if (!rwbs || !read_field(text, " dev=", &details->device) || details->device > UINT32_MAX ||
	    !read_field(text, " sector=", &event->sector))
		return false;
	details->rwbs_length = scan_word(&rwbs, &details->rwbs);
	details->has_command = command && isxdigit((unsigned char)*command);
	if (event->kind == EVENT_SPLIT)
		return read_field(text, " new_sector=", &event->detail);
	if (event->kind == EVENT_REMAP && !read_field(text, " old_dev=", &event->detail))
		return false;
	if ((read_field(text, " error=", &error) || read_field(text, " errors=", &error)) && error)
		event->flags |= TRACE_FAILED;
	return read_field(text, " nr_sector=", &sectors) && event_set_sectors(event, sectors);
}

static enum parse_result classify(struct trace_summary *summary, const struct details *details,
				  struct trace_event *event)
{
	if (details->has_command || !details->device ||
	    (event->sector == NO_SECTOR && event->bytes)) {
		summary->passthrough++;
		return PARSE_IGNORED;
	}
	if (event->sector == NO_SECTOR)
		event->sector = 0;
	event_read_rwbs(details->rwbs, details->rwbs_length, event);
	/* Writing zeroes, and appending to a zone, have no W here as they do in blktrace. */
	if (event->bytes && event->op == TRACE_READ &&
	    !memchr(details->rwbs, 'R', details->rwbs_length))
		event->op = TRACE_WRITE;
	/* The letters after a Z name what is done to a zone: ZF is no flush, and no FUA. */
	if (*details->rwbs == 'Z' && !event->bytes)
		event->flags = 0;
	return event_classify(event, summary, details->device);
}

enum parse_result tracepoints_parse(struct source *source, const char *line,
				    struct trace_event *event)
{
	const char *name = find_event(line, &event->time_ns);
	struct details details = {};

	if (!name) {
		name = strstr(line, "block_");
		return name && take_kind(&name, event) ? PARSE_BAD : PARSE_FOREIGN;
	}
	line = name;
	if (!take_kind(&line, event))
		return event->time_ns == TRACE_UNKNOWN ? PARSE_FOREIGN : PARSE_IGNORED;
	/* A last line that stops before its last field may have lost digits of its length. */
	if (event->time_ns == TRACE_UNKNOWN || (!source->input.line_ended && !strpbrk(line, "[=")))
		return PARSE_BAD;
	if (!(read_printed(line, &details, event) || read_raw(line, &details, event)) ||
	    !details.rwbs_length)
		return PARSE_BAD;
	return classify(source->summary, &details, event);
}

/* How many events @line says were lost. Where it gives no number, there was at least one. */
static uint64_t lost_events(const char *line)
{
	const char *text = find_field(line, "entries-in-buffer/entries-written:");
	uint64_t kept, count;

	text = text ?: find_field(line, " us, #");
	if (text && scan_number(&text, &kept) && scan_mark(&text, '/') &&
	    scan_number(&text, &count))
		return count > kept ? count - kept : 0;
	if (strncmp(line, "CPU:", 4) == 0 && strstr(line, "EVENTS"))
		text = find_field(line, "[LOST") ?: find_field(line, "[");
	else
		text = find_field(line, "PERF_RECORD_LOST lost");
	if (!text)
		return 0;
	return scan_number(&text, &count) ? count : 1;
}

/* A line of a call stack: " => submit_bio+0x1a/0x90", or indented and with an address. */
static bool is_frame(const char *line)
{
	const char *text = line + strspn(line, SCAN_BLANKS);

	return !strncmp(text, "=>", 2) ||
	       (text != line && text[strspn(text, "0123456789abcdef")] == ' ' &&
		text[strlen(text) - 1] == ')');
}

bool tracepoints_read_remark(struct source *source, const char *line)
{
	source->summary->lost_events += lost_events(line);
	return is_frame(line);
}
