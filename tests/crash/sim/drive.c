// SPDX-License-Identifier: GPL-2.0
/*
 * A write is recorded, contents and all, when it arrives, and is applied when its model
 * says that it is done. A read takes its data at one of those two moments.
 */
#include <errno.h>

#include "rig.h"

/* The rare long delay lets a missing wait show as a reordering. */
#define DELAY_PERCENT 5
#define LONGEST_DELAY_NS (10 * NS_PER_MS)
/* Discards are slow more often, and for long enough that commits come meanwhile. */
#define SLOW_DISCARD_PERCENT 30
#define LONGEST_DISCARD_NS (300 * NS_PER_MS)
#define LONGEST_LATENESS_NS (60 * NS_PER_S)

struct request {
	struct host_io *io;
	struct path *path;
	bool flushing; /* its PREFLUSH is yet to end */
	bool filled;
	u32 event; /* unless it is a read */
	struct disk_request timing;
	struct host_timer delay;

	TAILQ_ENTRY(request) link;
};

static struct rig *rig_of(const struct request *request)
{
	return request->path->drive->rig;
}

static struct event *event_of(const struct request *request)
{
	return &rig_of(request)->recording->events[request->event];
}

static void apply(struct drive *drive, u32 index)
{
	recording_complete(drive->rig->recording, index, &drive->rig->images);
	drive->applied = make_room(drive->applied, &drive->room, drive->nr_applied + 1,
				   sizeof(u32));
	drive->applied[drive->nr_applied++] = index;
}

static void rebuild_image(struct drive *drive)
{
	struct rig *rig = drive->rig;
	size_t i;

	images_store(&rig->images, drive->source, 0,
		     setup_place(rig->images.setup, drive->source,
				 images_sectors(&rig->images, drive->source)),
		     rig->initial->disk[drive->source]);
	for (i = 0; i < drive->nr_applied; i++) {
		const struct event *event = &rig->recording->events[drive->applied[i]];

		if (event->dropped == NEVER)
			recording_apply(rig->recording, drive->applied[i], 0, event->sectors,
					&rig->images);
	}
}

static void drop_cache(struct drive *drive)
{
	struct rig *rig = drive->rig;
	u32 percent = random_chance(&rig->random, 50) ? 100 : 50;
	u32 tick = recording_tick(rig->recording);
	u64 before = tally->count[COUNT_DROPPED_WRITES];
	size_t i;

	for (i = drive->nr_applied; i--;) {
		struct event *event = &rig->recording->events[drive->applied[i]];

		if (event->end <= drive->flushed)
			break;
		if (event->fua || event->dropped != NEVER || !random_chance(&rig->random, percent))
			continue;
		event->dropped = tick;
		tally->count[COUNT_DROPPED_WRITES]++;
	}
	if (tally->count[COUNT_DROPPED_WRITES] != before)
		rebuild_image(drive);
}

static bool record_lsn(const struct request *request, u64 *lsn)
{
	struct rc_record record;

	if (request->path->drive->source != SOURCE_LOG || request->flushing ||
	    request->io->op != HOST_WRITE ||
	    !rc_record_decode(&record, host_io_sector(request->io, 0)))
		return false;
	*lsn = record.pos.lsn;
	return true;
}

static void land_late_write(struct host_timer *timer)
{
	struct rig *rig = owner_of(timer, struct rig, late.timer);

	note("the late write lands");
	host_timer_cancel(timer);
	apply(&rig->drives[SOURCE_LOG], rig->late.event);
	rig->late.event = NEVER;
	tally->count[COUNT_LATE_WRITES]++;
}

/* A late write must come within a turn of the ring. Its worst moment is after a rival. */
static void consider_late_write(const struct request *request)
{
	struct rig *rig = rig_of(request);
	const struct event *late, *rival;
	u64 lsn;

	if (rig->late.event == NEVER || !record_lsn(request, &lsn))
		return;
	late = &rig->recording->events[rig->late.event];
	rival = event_of(request);
	if (lsn + rival->sectors / RC_BLOCK_SECTORS >=
	    rig->late.lsn + rig->images.setup->log_blocks)
		land_late_write(&rig->late.timer);
	else if (rival->sector < late->sector + late->sectors &&
		 late->sector < rival->sector + rival->sectors)
		host_timer_set(&rig->late.timer,
			       rc_min(rig->late.timer.at_ns, host_now() + NS_PER_S));
}

static bool make_late(struct request *request)
{
	struct rig *rig = rig_of(request);

	if (rig->late.event != NEVER || !record_lsn(request, &rig->late.lsn))
		return false;
	rig->late.event = request->event;
	rig->late.timer.fire = land_late_write;
	event_of(request)->fua = !request->path->disk.write_cache;
	host_timer_set(&rig->late.timer,
		       host_now() + random_below(&rig->random, LONGEST_LATENESS_NS));
	return true;
}

static bool is_read(const struct request *request)
{
	return !request->flushing && request->io->op == HOST_READ;
}

static bool meets_fault(const struct request *request)
{
	const struct path *path = request->path;
	const struct host_io *io = request->io;
	struct rig *rig = rig_of(request);
	enum source source = path->drive->source;
	bool writes = !request->flushing && io->op == HOST_WRITE;

	switch (path->fault) {
	case FAULT_REFUSING:
		return !is_read(request);
	case FAULT_BAD_RANGE:
		return !request->flushing &&
		       setup_place(rig->images.setup, source, io->sector) < path->bad_end &&
		       setup_place(rig->images.setup, source, io->sector + io->sectors) >
			       path->bad_first;
	case FAULT_FLAKY:
		return random_chance(&rig->random, 15);
	case FAULT_FLUSH:
		return request->flushing || (io->flags & HOST_FUA && !path->native_fua);
	case FAULT_DATA:
		return writes && event_of(request)->sector < USER_SECTORS;
	case FAULT_STAMP:
		return writes && event_of(request)->sector == USER_SECTORS;
	case FAULT_ERASING:
		return !request->flushing && io->op > HOST_WRITE;
	default:
		return false;
	}
}

static void fill(struct request *request)
{
	struct host_io *io = request->io;
	u32 i;

	for (i = 0; !request->filled && i < io->sectors; i++)
		content_fill(host_io_sector(io, i),
			     images_content(&rig_of(request)->images, request->path->drive->source,
					    io->sector + i));
	request->filled = true;
}

/* The cache must leave a page alone while the origin may be reading it. */
static void check_unchanged(const struct request *request)
{
	const u32 *contents = recording_contents(rig_of(request)->recording, request->event);
	u32 i;

	for (i = 0; event_of(request)->sector < USER_SECTORS && i < request->io->sectors; i++) {
		if (content_identify(host_io_sector(request->io, i)) != contents[i])
			fail("a page changed while it was being written to the origin");
	}
}

/* Some or all of a write that fails may have been done. */
static void fail_change(struct request *request)
{
	struct drive *drive = request->path->drive;
	struct rig *rig = drive->rig;
	u32 unit = rig->images.setup->sector_size / RC_SECTOR_SIZE;
	struct event *event = event_of(request);

	if (request->flushing) {
		recording_end(rig->recording, request->event, true);
	} else {
		if (random_chance(&rig->random, 70))
			event->sectors = random_below(&rig->random, event->sectors / unit + 1) *
					 unit;
		event->fua = !request->path->disk.write_cache;
		apply(drive, request->event);
	}
	if (request->flushing || request->path->fault == FAULT_FLUSH)
		drop_cache(drive);
}

static void finish_change(struct request *request)
{
	struct drive *drive = request->path->drive;

	if (request->flushing) {
		drive->flushed = rc_max(drive->flushed, event_of(request)->begin);
		recording_end(drive->rig->recording, request->event, false);
		return;
	}
	if (request->io->op == HOST_WRITE && drive->source == SOURCE_ORIGIN)
		check_unchanged(request);
	apply(drive, request->event);
}

static bool serve(struct request *request)
{
	const struct host_io *io = request->io;
	bool failed = meets_fault(request);

	if (is_read(request)) {
		fill(request);
		return !failed &&
		       images_readable(&rig_of(request)->images, request->path->drive->source,
				       io->sector, io->sectors);
	}
	if (request->path->fault == FAULT_LATE && make_late(request))
		return false;
	if (failed)
		fail_change(request);
	else
		finish_change(request);
	return !failed;
}

static void count_failure(struct path *path)
{
	if (!path->failures_left || --path->failures_left)
		return;
	path->fault = FAULT_NONE;
	host_wake(path->breaker);
}

static void begin(struct request *request);

static void finish(struct request *request)
{
	static const char *const names[] = { "read", "write", "discard", "zeroes" };
	bool served = serve(request);

	if (verbose)
		note("%s: %s %llu+%u%s%s", request->path->disk.name,
		     request->flushing ? "flush" : names[request->io->op],
		     (unsigned long long)request->io->sector, request->io->sectors,
		     request->io->flags & HOST_FUA ? " FUA" : "", served ? "" : " FAILED");
	if (served && request->flushing && request->io->sectors) {
		request->flushing = false;
		begin(request);
		return;
	}
	if (!served)
		count_failure(request->path);
	host_io_end(request->io, served ? 0 : -EIO);
}

static void hold(struct request *request)
{
	struct path *path = request->path;

	if (TAILQ_EMPTY(&path->held))
		path->held_since_ns = host_now();
	TAILQ_INSERT_TAIL(&path->held, request, link);
}

static void run_drive(struct host_timer *timer)
{
	struct drive *drive = owner_of(timer, struct drive, timer);
	struct disk_request *done;

	while ((done = disk_complete(&drive->timing, host_now()))) {
		struct request *request = owner_of(done, struct request, timing);

		if (request->path->fault == FAULT_SILENT)
			hold(request);
		else
			finish(request);
	}
	host_timer_set(timer, disk_next_ns(&drive->timing));
}

/* A discard or a zeroing takes as long as the write of one block. */
static void start(struct host_timer *delay)
{
	struct request *request = owner_of(delay, struct request, delay);
	struct drive *drive = request->path->drive;
	const struct host_io *io = request->io;

	request->timing = (struct disk_request){
		.op = io->flags & HOST_FUA ? DISK_WRITE_FUA : DISK_WRITE,
		.offset = io->sector * RC_SECTOR_SIZE,
		.bytes = io->op <= HOST_WRITE ? io->sectors * RC_SECTOR_SIZE : RC_BLOCK_SIZE,
	};
	if (request->flushing || is_read(request))
		request->timing.op = request->flushing ? DISK_FLUSH : DISK_READ;
	disk_submit(&drive->timing, &request->timing, host_now());
	host_timer_set(&drive->timer, disk_next_ns(&drive->timing));
}

static void record(struct request *request)
{
	static const enum event_kind kinds[] = {
		[HOST_WRITE] = EVENT_WRITE, [HOST_DISCARD] = EVENT_DISCARD, [HOST_ZERO] = EVENT_ZERO
	};
	struct recording *recording = rig_of(request)->recording;
	struct host_io *io = request->io;
	u32 i, *contents, sectors = request->flushing ? 0 : io->sectors;
	struct event event = {
		.source = request->path->drive->source,
		.kind = request->flushing ? EVENT_FLUSH : kinds[io->op],
		.fua = io->flags & HOST_FUA || !request->path->disk.write_cache,
	};

	request->event = recording_begin_disk(recording, event, sectors ? io->sector : 0, sectors);
	contents = recording_contents(recording, request->event);
	for (i = 0; event.kind == EVENT_WRITE && i < sectors; i++)
		contents[i] = content_identify(host_io_sector(io, i));
	consider_late_write(request);
}

static void begin(struct request *request)
{
	struct rig *rig = rig_of(request);

	if (!is_read(request))
		record(request);
	else if (random_chance(&rig->random, 50))
		fill(request);

	request->delay.fire = start;
	if (request->io->op == HOST_DISCARD && random_chance(&rig->random, SLOW_DISCARD_PERCENT))
		host_timer_set(&request->delay,
			       host_now() + random_below(&rig->random, LONGEST_DISCARD_NS));
	else if (random_chance(&rig->random, DELAY_PERCENT))
		host_timer_set(&request->delay,
			       host_now() + random_below(&rig->random, LONGEST_DELAY_NS));
	else
		start(&request->delay);
}

static void submit(struct host_disk *disk, struct host_io *io)
{
	struct request *request = io->data;

	request->io = io;
	request->path = owner_of(disk, struct path, disk);
	request->flushing = io->flags & HOST_PREFLUSH;
	begin(request);
}

void drive_attach(struct path *path)
{
	path->disk.io_size = sizeof(struct request);
	path->disk.submit = submit;
	path->drive->timer.fire = run_drive;
	TAILQ_INIT(&path->held);
	host_add_disk(&path->disk);
}

void path_set_fault(struct path *path, enum fault fault)
{
	struct request *request;

	path->fault = fault;
	while (fault != FAULT_SILENT && (request = TAILQ_FIRST(&path->held))) {
		TAILQ_REMOVE(&path->held, request, link);
		start(&request->delay);
	}
}

u64 path_held_bytes(const struct path *path)
{
	const struct request *request;
	u64 blocks = 0;

	TAILQ_FOREACH(request, &path->held, link)
	blocks += request->io->sectors / RC_BLOCK_SECTORS;
	return blocks * path->drive->rig->page_size;
}
