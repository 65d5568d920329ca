// SPDX-License-Identifier: GPL-2.0
/* The block layer below the module: it checks each bio, and hands it to the caller's disk. */
#include "host/machine.h"

#define KEPT_BYTES SZ_4K
#define PAGE_SECTORS (PAGE_SIZE >> SECTOR_SHIFT)
/* The longest discard or zeroing whose bytes fit a bio. */
#define RANGE_SECTORS ((sector_t)SZ_1G >> SECTOR_SHIFT)

struct drive {
	struct list_head list;
	struct block_device bdev;
	struct gendisk gendisk;
	struct list_head kept;
};

struct kept_block {
	struct list_head list;
	sector_t sector;
	char bytes[KEPT_BYTES];
};

struct request {
	struct host_io io;
	struct bio *bio;
	/* Where host_io_sector() last was: a vector, and the byte of the request that it starts at. */
	const struct bio_vec *vec;
	long vec_start;
	max_align_t private[];
};

static struct list_head drives;
static dev_t last_devt;

void host_block_start(void)
{
	INIT_LIST_HEAD(&drives);
	last_devt = 0;
}

void host_block_check_closed(void)
{
	struct drive *drive;

	list_for_each_entry(drive, &drives, list) {
		if (drive->bdev.openers)
			panic("leak: %s is still open", drive->bdev.disk->name);
	}
}

void host_bdev_init(struct block_device *bdev, struct gendisk *gendisk, struct host_disk *disk)
{
	*bdev = (struct block_device){ .bd_dev = ++last_devt, .bd_disk = gendisk, .disk = disk };
	*gendisk = (struct gendisk){ .part0 = bdev };
	mutex_init(&gendisk->open_mutex);
	/* The power may have been cut with requests out. */
	if (disk)
		disk->stats = (struct host_disk_stats){};
}

void host_add_disk(struct host_disk *disk)
{
	struct drive *drive = host_alloc(sizeof(*drive));

	host_bdev_init(&drive->bdev, &drive->gendisk, disk);
	INIT_LIST_HEAD(&drive->kept);
	list_add_tail(&drive->list, &drives);
}

struct block_device *host_find_bdev(const char *name)
{
	struct drive *drive;

	list_for_each_entry(drive, &drives, list) {
		if (!strcmp(drive->bdev.disk->name, name))
			return &drive->bdev;
	}
	return NULL;
}

void *bdev_file_open_by_dev(dev_t devt, unsigned int mode, void *holder, const void *operations)
{
	struct drive *drive;

	might_sleep();
	list_for_each_entry(drive, &drives, list) {
		if (drive->bdev.bd_dev == devt) {
			drive->bdev.openers++;
			return &drive->bdev;
		}
	}
	return ERR_PTR(-ENXIO);
}

void fput(void *file)
{
	((struct block_device *)file)->openers--;
}

void *host_disk_keep(struct host_disk *disk, uint64_t block)
{
	struct drive *drive = container_of(host_find_bdev(disk->name), struct drive, bdev);
	struct kept_block *kept = host_alloc(sizeof(*kept));

	kept->sector = block * KEPT_BYTES >> SECTOR_SHIFT;
	list_add(&kept->list, &drive->kept);
	return kept->bytes;
}

static void rewind_request(struct request *request)
{
	const struct bio *bio = request->bio;

	request->vec = bio->bi_io_vec + bio->bi_iter.bi_idx;
	request->vec_start = -(long)bio->bi_iter.bi_bvec_done;
}

void *host_io_sector(struct host_io *io, uint32_t index)
{
	struct request *request = container_of(io, struct request, io);
	long byte = (long)index << SECTOR_SHIFT;

	if (!request->vec || byte < request->vec_start)
		rewind_request(request);
	while (byte >= request->vec_start + request->vec->bv_len)
		request->vec_start += request->vec++->bv_len;
	return request->vec->bv_page->address + request->vec->bv_offset + byte - request->vec_start;
}

unsigned int host_io_segments(struct host_io *io)
{
	return container_of(io, struct request, io)->bio->bi_vcnt;
}

static void transfer_kept(struct bio *bio, sector_t sector, const struct bio_vec *vec)
{
	struct drive *drive = container_of(bio->bi_bdev, struct drive, bdev);
	char *bytes = vec->bv_page->address + vec->bv_offset;
	struct kept_block *kept;

	if (bio_op(bio) == REQ_OP_READ)
		memset(bytes, 0, vec->bv_len);
	list_for_each_entry(kept, &drive->kept, list) {
		sector_t offset = (kept->sector - sector) << SECTOR_SHIFT;

		if (kept->sector < sector || offset + KEPT_BYTES > vec->bv_len)
			continue;
		if (bio_op(bio) == REQ_OP_READ)
			memcpy(bytes + offset, kept->bytes, KEPT_BYTES);
		else
			memcpy(kept->bytes, bytes + offset, KEPT_BYTES);
	}
}

/* Without data, only the module's own bios have any real pages. */
static void transfer_without_data(struct bio *bio)
{
	sector_t sector = bio->bi_iter.bi_sector;
	const struct bio_vec *vec;

	for (vec = bio->bi_io_vec; vec < bio->bi_io_vec + bio->bi_vcnt; vec++) {
		if (!host_is_absent(vec->bv_page->address))
			transfer_kept(bio, sector, vec);
		sector += vec->bv_len >> SECTOR_SHIFT;
	}
}

static void end_bio(void *bio)
{
	bio_endio(bio);
}

void host_io_end(struct host_io *io, int error)
{
	struct request *request = container_of(io, struct request, io);
	struct bio *bio = request->bio;

	bio->bi_bdev->disk->stats.in_flight[io->op != HOST_READ]--;
	bio->bi_bdev->disk->stats.ios[io->op != HOST_READ]++;
	if (error)
		bio->bi_status = errno_to_blk_status(error);
	else if (!host_has_data && bio->bi_vcnt)
		transfer_without_data(bio);
	/* Drivers use up the iterator. */
	bio->bi_iter.bi_sector = bio_end_sector(bio);
	bio->bi_iter.bi_size = 0;
	host_free(request);
	host_interrupt(end_bio, bio);
}

static void check_bio(struct bio *bio)
{
	struct block_device *bdev = bio->bi_bdev;

	if (!bdev->openers)
		panic("I/O to %s, which is not open", bdev->disk->name);
	if (!bio->bi_iter.bi_size)
		return;
	if (bio_end_sector(bio) > bdev_nr_sectors(bdev))
		panic("I/O beyond the end of %s", bdev->disk->name);
	if ((bio->bi_iter.bi_sector << SECTOR_SHIFT | bio->bi_iter.bi_size) %
	    bdev_logical_block_size(bdev))
		panic("misaligned I/O to %s", bdev->disk->name);
}

static bool is_supported(const struct host_disk *disk, enum req_op op)
{
	return op == REQ_OP_DISCARD ? disk->discards : op != REQ_OP_WRITE_ZEROES || disk->zeroes;
}

static void send_to_disk(struct bio *bio)
{
	struct host_disk *disk = bio->bi_bdev->disk;
	struct request *request;

	check_bio(bio);
	if (!disk->write_cache)
		bio->bi_opf &= ~(REQ_PREFLUSH | REQ_FUA);
	if (!is_supported(disk, bio_op(bio)))
		bio->bi_status = BLK_STS_NOTSUPP;
	if (!is_supported(disk, bio_op(bio)) ||
	    (!bio->bi_iter.bi_size && !(bio->bi_opf & REQ_PREFLUSH))) {
		bio_endio(bio);
		return;
	}

	request = host_alloc(sizeof(*request) + disk->io_size);
	request->bio = bio;
	request->io = (struct host_io){
		.op = (enum host_op)bio_op(bio),
		.flags = (u16)(bio->bi_opf >> REQ_OP_BITS),
		.sector = bio->bi_iter.bi_sector,
		.sectors = bio_sectors(bio),
		.priority = bio->bi_ioprio,
		.data = request->private,
	};
	disk->stats.in_flight[bio_op(bio) != REQ_OP_READ]++;
	disk->submit(disk, &request->io);
}

void submit_bio(struct bio *bio)
{
	cond_resched();
	if (current->held_bios)
		bio_list_add(current->held_bios, bio);
	else
		send_to_disk(bio);
}

static void end_awaited(struct bio *bio)
{
	complete(bio->bi_private);
}

int submit_bio_wait(struct bio *bio)
{
	DECLARE_COMPLETION_ONSTACK(done);

	bio->bi_opf |= REQ_SYNC;
	bio->bi_private = &done;
	bio->bi_end_io = end_awaited;
	submit_bio(bio);
	wait_for_completion(&done);
	bio->bi_private = NULL;
	return blk_status_to_errno(bio->bi_status);
}

int blkdev_issue_flush(struct block_device *bdev)
{
	struct bio bio;

	bio_init(&bio, bdev, NULL, 0, REQ_OP_WRITE | REQ_PREFLUSH);
	return submit_bio_wait(&bio);
}

/* A plain write here is one of zeroes. */
static int issue_range(struct block_device *bdev, enum req_op op, sector_t sector, sector_t end)
{
	struct bio_vec vecs[BIO_MAX_VECS];
	struct bio bio;
	int r = 0;

	while (sector < end && !r) {
		bio_init(&bio, bdev, vecs, BIO_MAX_VECS, op);
		bio.bi_iter.bi_sector = sector;
		if (op != REQ_OP_WRITE)
			bio.bi_iter.bi_size = min(end - sector, RANGE_SECTORS) << SECTOR_SHIFT;
		while (op == REQ_OP_WRITE && bio_end_sector(&bio) < end &&
		       bio.bi_vcnt < BIO_MAX_VECS)
			__bio_add_page(&bio, ZERO_PAGE(0),
				       min(end - bio_end_sector(&bio), PAGE_SECTORS)
					       << SECTOR_SHIFT,
				       0);
		sector = bio_end_sector(&bio);
		r = submit_bio_wait(&bio);
	}
	return r;
}

int blkdev_issue_discard(struct block_device *bdev, sector_t sector, sector_t sectors, gfp_t gfp)
{
	return issue_range(bdev, REQ_OP_DISCARD, sector, sector + sectors);
}

int blkdev_issue_zeroout(struct block_device *bdev, sector_t sector, sector_t sectors, gfp_t gfp,
			 unsigned int flags)
{
	return issue_range(bdev, bdev->disk->zeroes ? REQ_OP_WRITE_ZEROES : REQ_OP_WRITE, sector,
			   sector + sectors);
}
