// SPDX-License-Identifier: GPL-2.0
/* Accounting of the origin's queue, and the I/O to it that is waited for in place. */

#include <linux/blkdev.h>
#include <trace/events/block.h>

#include "base/wake.h"
#include "origin/origin.h"
#include "policy/probe.h"

/* Enough for the two bios that a chain of writes holds at once, from two submitters. */
#define RESERVED_BIOS 4

/* A look at the disks reads counters of every CPU. Its result stands for a tick at most. */
#define MIN_LOOK_US 1000U
#define MAX_LOOK_US 100000U

/* So many reads earn all the credit that there is. */
#define MAX_CREDITED_READS 10U

static u64 begin(struct rc_origin *origin)
{
	u64 now = rc_now_us();

	if (atomic_inc_return(&origin->foreground) == 1)
		WRITE_ONCE(origin->foreground_at, now);
	return now;
}

u64 rc_origin_begin(struct rc_origin *origin)
{
	atomic_inc(&origin->commits);
	return begin(origin);
}

void rc_origin_end(struct rc_origin *origin, u64 began)
{
	u64 now = rc_now_us();
	unsigned int depth;

	WRITE_ONCE(origin->foreground_at, now);
	atomic64_add(now - began, &origin->io_us);
	/* Fully ordered: either the dispatcher sees the lower depth, or we see that it holds. */
	depth = atomic_dec_return(&origin->foreground);
	if (READ_ONCE(origin->awaited) &&
	    depth * RC_DEPTH_SCALE <= READ_ONCE(origin->average_depth))
		rc_wake_writeback(origin->ctx);
}

u64 rc_origin_begin_read(struct rc_origin *origin)
{
	rc_origin_asked(origin, READ);
	return begin(origin);
}

void rc_origin_end_read(struct rc_origin *origin, u64 began)
{
	rc_origin_answered(origin, READ);
	rc_origin_end(origin, began);
}

static u32 unanswered(struct rc_traffic *traffic)
{
	u32 answered = atomic_read_acquire(&traffic->answered);

	return atomic_read(&traffic->asked) - answered;
}

bool rc_origin_busy(struct rc_origin *origin)
{
	return unanswered(&origin->traffic[READ]) || unanswered(&origin->traffic[WRITE]);
}

bool rc_reads_about(struct rc_origin *origin)
{
	return atomic_read(&origin->foreground) || rc_now_ms() < READ_ONCE(origin->reads_until);
}

static void note_foreign_reads(struct rc_origin *origin, u32 done, u32 reading, u64 now_us)
{
	struct rc_foreign *foreign = &origin->foreign;
	u32 credits = rc_min(done + reading, MAX_CREDITED_READS);
	u64 until = READ_ONCE(origin->reads_until);

	if (done || (reading && !foreign->reading && !atomic_read(&origin->foreground)))
		WRITE_ONCE(origin->foreground_at, now_us);
	foreign->reads += done;
	foreign->reading = reading;
	if (!credits)
		return;
	while (credits--)
		until = rc_probe_note_read(until, rc_now_ms());
	WRITE_ONCE(origin->reads_until, until);
	WRITE_ONCE(origin->random_until, until);
}

void rc_origin_look_around(struct rc_origin *origin, u64 now_us)
{
	struct rc_foreign *foreign = &origin->foreign;
	u64 elapsed = rc_excess(now_us, foreign->looked_at);
	u32 own_reads, reading, writing;
	struct rc_disk_load load;

	if (elapsed < MIN_LOOK_US)
		return;
	foreign->looked_at = now_us;
	load = rc_disks_look(&foreign->disks, rc_now_ms());
	own_reads = atomic_read(&origin->traffic[READ].answered);
	reading = rc_excess(load.in_flight[READ], unanswered(&origin->traffic[READ]));
	note_foreign_reads(origin, rc_excess(load.reads_done, own_reads - foreign->own_reads),
			   reading, now_us);
	foreign->own_reads = own_reads;

	/* A write of ours can become any number of requests on its way down. */
	writing = unanswered(&origin->traffic[WRITE]) || READ_ONCE(origin->committing) ?
			  0 :
			  load.in_flight[WRITE];
	WRITE_ONCE(foreign->depth, reading + writing);
	if (foreign->depth)
		atomic64_add(foreign->depth * rc_min(elapsed, MAX_LOOK_US), &origin->io_us);
}

void rc_origin_redirect(struct rc_origin *origin, struct bio *bio)
{
	bio_set_dev(bio, origin->bdev);
	rc_io_of(bio)->began = rc_origin_begin_read(origin);
}

void rc_origin_submit(struct rc_origin *origin, struct bio *bio)
{
	trace_block_bio_remap(bio, origin->ctx->devt,
			      origin->ctx->binding.begin + bio->bi_iter.bi_sector);
	submit_bio_noacct(bio);
}

int rc_origin_report(struct rc_origin *origin, int error)
{
	return test_and_clear_bit(RC_ORIGIN_UNREPORTED, &origin->flags) ? -EIO : error;
}

static int submit_and_wait(struct rc_origin *origin, struct bio *bio)
{
	bool fua = bio->bi_opf & REQ_FUA;
	int direction = bio_data_dir(bio), r;

	rc_origin_asked(origin, direction);
	r = submit_bio_wait(bio);
	rc_origin_answered(origin, direction);
	bio_uninit(bio);
	/* Most disks do FUA with a flush. */
	if (r && fua)
		atomic_inc(&origin->faults);
	return r;
}

static int submit_and_count(struct rc_origin *origin, struct bio *bio)
{
	int r = submit_and_wait(origin, bio);

	if (r)
		rc_count(origin->ctx, RC_ERRORS, 1);
	return r;
}

void rc_origin_ping(struct rc_origin *origin)
{
	struct page *page = alloc_page(GFP_NOWAIT | __GFP_NOWARN);
	struct bio_vec bvec;
	struct bio bio;

	if (!page)
		return;
	bio_init(&bio, origin->bdev, &bvec, 1, REQ_OP_READ);
	__bio_add_page(&bio, page, bdev_logical_block_size(origin->bdev), 0);
	submit_and_wait(origin, &bio);
	put_page(page);
}

int rc_origin_flush(struct rc_origin *origin)
{
	struct bio bio;
	int r;

	bio_init(&bio, origin->bdev, NULL, 0, REQ_OP_WRITE | REQ_PREFLUSH | REQ_SYNC);
	r = submit_and_count(origin, &bio);
	if (r)
		rc_error_limit(origin->ctx, "the origin failed a flush: error %d", r);
	if (origin->flush_failed == (r != 0))
		return r;

	/* The data will be written again, but the user must hear that the disk is failing. */
	if (r)
		set_bit(RC_ORIGIN_UNREPORTED, &origin->flags);
	atomic_inc(&origin->faults);
	/* Whoever sees that flushes pass again also sees the fault that this counts as. */
	smp_store_release(&origin->flush_failed, r != 0);
	return r;
}

int rc_origin_block_io(struct rc_origin *origin, blk_opf_t opf, u64 nr, struct page *page)
{
	/* Writers may be waiting for the checkpoint, which deep writeback would starve. */
	u64 began = begin(origin);
	struct bio_vec bvec;
	struct bio bio;
	int r;

	bio_init(&bio, origin->bdev, &bvec, 1, opf | REQ_SYNC | REQ_META);
	bio.bi_iter.bi_sector = rc_sector_of(nr);
	__bio_add_page(&bio, page, RC_BLOCK_SIZE, 0);
	r = submit_and_count(origin, &bio);
	rc_origin_end(origin, began);
	return r;
}

int rc_origin_init(struct rc_origin *origin, struct rc_context *ctx, struct block_device *bdev)
{
	origin->ctx = ctx;
	origin->bdev = bdev;
	mutex_init(&origin->flush_lock);
	rc_disks_init(&origin->foreign.disks, bdev);
	return bioset_init(&origin->bios, RESERVED_BIOS, 0, BIOSET_NEED_BVECS);
}

void rc_origin_destroy(struct rc_origin *origin)
{
	rc_disks_destroy(&origin->foreign.disks);
	bioset_exit(&origin->bios);
}
