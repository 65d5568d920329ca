// SPDX-License-Identifier: GPL-2.0
/*
 * A request reaches the target as clones, cut at the target's boundaries and wherever
 * it accepts only a part. A PREFLUSH goes first, empty, and dm's worker sends the rest
 * once that has succeeded. What map() submits is held until it returns.
 */
#include "host/dm.h"

/* The longest clone of a discard or a zeroing. */
#define RANGE_SECTORS (SZ_1G >> SECTOR_SHIFT)
#define RUBBISH 0xa5

struct request {
	struct list_head deferred;
	struct host_device *device;
	struct host_io *io;
	blk_opf_t opf;
	struct page page; /* stands for all of its pages */
	struct bio_vec vec;
	u32 sent; /* sectors */
	unsigned int holders; /* its clones, and whoever is to send more */
	int error;
};

/* The target's own bytes follow. */
struct clone {
	struct request *request;
	struct dm_target *ti;
	struct bio bio;
};

void *dm_per_bio_data(struct bio *bio, size_t size)
{
	return container_of(bio, struct clone, bio) + 1;
}

struct bio *dm_bio_from_per_bio_data(void *data, size_t size)
{
	return &((struct clone *)data - 1)->bio;
}

void dm_accept_partial_bio(struct bio *bio, unsigned int sectors)
{
	struct clone *clone = container_of(bio, struct clone, bio);

	WARN_ON(!current->held_bios || !sectors || sectors > bio_sectors(bio));
	clone->request->sent -= bio_sectors(bio) - sectors;
	bio->bi_iter.bi_size = sectors << SECTOR_SHIFT;
}

static void defer(struct request *request)
{
	list_add_tail(&request->deferred, &request->device->deferred);
	host_dm_kick(request->device);
}

static void release(struct request *request)
{
	struct host_io *io = request->io;
	int error = request->error;

	if (--request->holders)
		return;
	if (request->opf & REQ_PREFLUSH && io->sectors && !error) {
		request->opf &= ~REQ_PREFLUSH;
		request->holders = 1;
		if (io->flushed)
			io->flushed(io);
		defer(request);
		return;
	}
	host_free(request);
	io->done(io, error);
}

static void end_use(struct host_device *device)
{
	if (!--device->uses)
		host_wake_all(&device->sleepers);
}

static void end_clone(struct bio *bio)
{
	struct clone *clone = container_of(bio, struct clone, bio);
	unsigned int limit = host_options.completion_limit;
	struct request *request = clone->request;
	struct host_device *device = request->device;
	blk_status_t status = bio->bi_status;

	if (limit && in_interrupt() && ++current->completed > limit)
		panic("one interrupt has completed more than %u requests", limit);
	clone->ti->type->end_io(clone->ti, bio, &status);
	request->error = request->error ?: blk_status_to_errno(status);
	host_free(clone);
	release(request);
	end_use(device);
}

static u32 next_length(const struct request *request, const struct dm_target *ti)
{
	const struct host_io *io = request->io;
	u32 most = RANGE_SECTORS;

	if (request->opf & REQ_PREFLUSH)
		return 0;
	if (ti->max_io_len && (io->op == HOST_READ || io->op == HOST_WRITE))
		most = ti->max_io_len - (io->sector + request->sent) % ti->max_io_len;
	return min(io->sectors - request->sent, most);
}

static struct clone *next_clone(struct request *request)
{
	struct host_device *device = request->device;
	struct dm_target *ti = &device->live->target;
	struct clone *clone = host_alloc(sizeof(*clone) + ti->per_io_data_size);
	u32 sectors = next_length(request, ti);

	memset(clone + 1, RUBBISH, ti->per_io_data_size);
	clone->request = request;
	clone->ti = ti;
	bio_init(&clone->bio, &device->md.bdev, &request->vec, 0, request->opf);
	clone->bio.bi_ioprio = request->io->priority;
	clone->bio.bi_end_io = end_clone;
	clone->bio.bi_iter = (struct bvec_iter){
		.bi_sector = request->io->sector + request->sent,
		.bi_size = sectors << SECTOR_SHIFT,
		.bi_bvec_done = request->sent << SECTOR_SHIFT,
	};
	request->sent += sectors;
	request->holders++;
	device->uses++;
	return clone;
}

static void map(struct clone *clone)
{
	struct host_device *device = clone->request->device;
	struct bio_list held = BIO_EMPTY_LIST;
	struct bio *bio = &clone->bio;
	int verdict;

	device->uses++;
	current->held_bios = &held;
	verdict = clone->ti->type->map(clone->ti, bio);
	if (verdict == DM_MAPIO_REMAPPED)
		submit_bio(bio);
	else if (verdict == DM_MAPIO_KILL)
		bio_io_error(bio);
	current->held_bios = NULL;
	while ((bio = bio_list_pop(&held)))
		submit_bio(bio);
	end_use(device);
}

static void send(struct request *request)
{
	do {
		if (request->device->blocked) {
			defer(request);
			return;
		}
		map(next_clone(request));
	} while (!(request->opf & REQ_PREFLUSH) && request->sent < request->io->sectors);
	release(request);
}

static void send_deferred(void *argument)
{
	struct host_device *device = argument;

	while (!device->blocked && !list_empty(&device->deferred)) {
		struct request *request = list_first_entry(&device->deferred, struct request,
							   deferred);

		list_del(&request->deferred);
		send(request);
	}
	device->worker_started = false;
}

void host_dm_kick(struct host_device *device)
{
	if (device->blocked || device->worker_started || list_empty(&device->deferred))
		return;
	device->worker_started = true;
	host_start_task("dm", HOST_IN_WORKER, send_deferred, device);
}

static int refusal(const struct host_disk *queue, const struct host_io *io)
{
	if ((io->op == HOST_DISCARD && !queue->discards) || (io->op == HOST_ZERO && !queue->zeroes))
		return -EOPNOTSUPP;
	return io->sectors && io->sector + io->sectors > queue->sectors ? -EIO : 0;
}

static void attach_data(struct request *request, char *data)
{
	request->vec = (struct bio_vec){
		.bv_page = data ? &request->page : host_absent_pages,
		.bv_len = request->io->sectors << SECTOR_SHIFT,
		.bv_offset = offset_in_page(data),
	};
	if (data)
		request->page.address = data - offset_in_page(data);
}

void host_submit(struct host_device *device, struct host_io *io)
{
	struct request *request = host_alloc(sizeof(*request));

	request->device = device;
	request->io = io;
	request->opf = io->op | io->flags << REQ_OP_BITS;
	request->holders = 1;
	request->error = refusal(&device->md.queue, io);
	attach_data(request, io->data);
	if (!device->md.queue.write_cache)
		request->opf &= ~(REQ_PREFLUSH | REQ_FUA);

	if (request->error || (!io->sectors && !(request->opf & REQ_PREFLUSH)))
		release(request);
	else if (current->context == HOST_IN_CALLER && !current->held_bios && !current->mutexes)
		send(request);
	else
		defer(request);
}
