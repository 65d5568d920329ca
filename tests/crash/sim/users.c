// SPDX-License-Identifier: GPL-2.0
/* Tasks that send the workload's requests, each with several under way at a time. */
#include "life.h"

#define MAX_USERS 4

struct user {
	struct life *life;
	u32 in_flight;
	int error; /* the last */
};

/* As under "ionice -c3". */
#define IDLE_PRIORITY (3 << 13)

struct user_request {
	struct host_io io;
	struct user *user;
	struct step step;
	u32 event;
	u32 barrier; /* the event of the FLUSH that it stands for, or NEVER */

	TAILQ_ENTRY(user_request) link;
	u8 bytes[];
};

/* Promises that have held since it began. */
static void note_promises(struct life *life, struct event *event)
{
	const struct promises *promises = &life->promises;

	if (event->begin < promises->since) {
		event->fua = false;
		return;
	}
	if (promises->through || promises->stripping)
		event->fua = event->kind != EVENT_DISCARD;
	event->honoured = promises->stripping ? event->kind != EVENT_FLUSH : life_honours(life);
}

static void end_event(struct user_request *request, int error)
{
	struct life *life = request->user->life;
	struct event *event = &life->recording->events[request->event];

	note_promises(life, event);
	step_end(life->recording, request->event, request->io.data, error);
	if (verbose)
		note("user: kind %u of %u+%u, write %u, from tick %u%s%s", event->kind,
		     event->sector, event->sectors, request->step.write, event->begin,
		     event->fua ? ", FUA" : "", error ? " FAILED" : "");
}

static void end_preflush(struct host_io *io)
{
	struct user_request *request = owner_of(io, struct user_request, io);

	end_event(request, 0);
	request->event = step_begin(&request->step, request->user->life->recording, io->data);
	tally->count[COUNT_PREFLUSHES]++;
}

static void end_request(struct host_io *io, int error)
{
	struct user_request *request = owner_of(io, struct user_request, io);
	struct user *user = request->user;

	end_event(request, error);
	if (request->barrier != NEVER)
		recording_end(user->life->recording, request->barrier, error);
	tally->count[COUNT_FAILED_REQUESTS] += error != 0;
	user->error = error;
	user->in_flight--;
	TAILQ_REMOVE(&user->life->requests, request, link);
	free(request);
	life_changed(user->life);
}

static unsigned int choose_flags(struct life *life, const struct step *step)
{
	static const unsigned int hints[] = {
		0, 0, 0, 0, HOST_SYNC, HOST_SYNC, HOST_SYNC | HOST_IDLE, HOST_BACKGROUND, HOST_SWAP
	};
	unsigned int flags = random_among(&life->random, hints);

	if (step->kind != EVENT_WRITE)
		flags &= HOST_SYNC;
	if (step->streaming)
		flags &= ~HOST_SWAP;
	if (step->metadata || (step->kind == EVENT_READ && random_chance(&life->random, 10)))
		flags |= HOST_META;
	if (step->preflush || step->kind == EVENT_FLUSH)
		flags |= HOST_PREFLUSH;
	return flags | (step->fua ? HOST_FUA : 0);
}

static u32 begin_barrier(struct life *life, const struct step *step)
{
	if (!step->metadata || !life->plan->focus->nobarrier)
		return NEVER;
	tally->count[COUNT_METADATA_BARRIERS]++;
	return step_begin(&(struct step){ .kind = EVENT_FLUSH }, life->recording, NULL);
}

static void send(struct user *user, struct step step)
{
	static const enum host_op ops[] = { [EVENT_WRITE] = HOST_WRITE,
					    [EVENT_DISCARD] = HOST_DISCARD,
					    [EVENT_ZERO] = HOST_ZERO,
					    [EVENT_FLUSH] = HOST_WRITE,
					    [EVENT_READ] = HOST_READ };
	size_t size = ops[step.kind] <= HOST_WRITE ? step.sectors * RC_SECTOR_SIZE : 0;
	struct user_request *request = must_alloc(1, sizeof(*request) + RC_BLOCK_SIZE + size);
	struct life *life = user->life;
	const struct setup *setup = &life->plan->setup;
	u64 first = setup_address(setup, step.sector);
	/* A buffer may start anywhere in a page, so that its segments end inside sectors. */
	uintptr_t offset = random_chance(&life->random, 20) ?
				   4 * random_below(&life->random, 1024) :
				   0;

	step.preflush &= !life->promises.stripping;
	request->user = user;
	request->step = step;
	request->io = (struct host_io){
		.op = ops[step.kind],
		.flags = choose_flags(life, &step),
		.priority = random_chance(&life->random, 20) ? IDLE_PRIORITY : 0,
		.sector = first,
		.sectors = step.sectors ? setup_address(setup, step.sector + step.sectors - 1) + 1 -
						  first :
					  0,
		.data = request->bytes + (offset - (uintptr_t)request->bytes) % RC_BLOCK_SIZE,
		.flushed = end_preflush,
		.done = end_request,
	};
	request->barrier = begin_barrier(life, &step);
	request->event = step_begin(step.preflush ? &(struct step){ .kind = EVENT_FLUSH } : &step,
				    life->recording, request->io.data);
	tally->count[COUNT_READS] += step.kind == EVENT_READ;
	tally->count[COUNT_ZEROES] += step.kind == EVENT_ZERO;
	TAILQ_INSERT_TAIL(&life->requests, request, link);
	user->in_flight++;
	host_submit(life->device, &request->io);
	life->changes += step.kind < EVENT_FLUSH;
}

int users_flush(struct life *life)
{
	struct user user = { .life = life };

	send(&user, (struct step){ .kind = EVENT_FLUSH });
	life_until(life, !user.in_flight);
	return user.error;
}

void users_read_back(struct life *life)
{
	struct step step = { .kind = EVENT_READ };
	struct user user = { .life = life };

	for (; step.sector < life->workload.limit; step.sector += step.sectors) {
		step.sectors = rc_min(life->workload.limit - step.sector, MAX_DATA_SECTORS);
		send(&user, step);
		life_until(life, !user.in_flight);
	}
}

static void await_turn(struct life *life, const struct step *step)
{
	if (step->quiet) {
		life->quiet_until_ns = host_now() + step->pause_ns;
		tally->count[COUNT_QUIET_SPELLS]++;
	} else if (step->pause_ns) {
		host_sleep(step->pause_ns);
	}
	while (life->paused || host_now() < life->quiet_until_ns) {
		life_until(life, !life->paused);
		host_sleep_until(life->quiet_until_ns);
	}
}

static void take_step(struct user *user, struct habit *habit)
{
	struct life *life = user->life;
	struct step step = workload_next(&life->workload, habit);
	u32 i;

	life->stopping = life->workload.steps >= life->steps;
	life_changed(life);
	await_turn(life, &step);
	if (step.kind == EVENT_ZERO && !life->plan->zeroes)
		step.kind = EVENT_DISCARD;
	life->last_step_ns = host_now();
	for (i = 0; i < step.copies; i++)
		send(user, step);
}

static void run_user(void *context)
{
	static const u32 depths[] = { 1, 1, 4, 32 };
	struct user user = { .life = context };
	struct life *life = context;
	u32 depth = random_among(&life->random, depths);
	struct habit habit = {};

	while (!life->stopping) {
		take_step(&user, &habit);
		life_until(life, user.in_flight < depth);
	}
	workload_leave(&life->workload, &habit);
	life_until(life, !user.in_flight);
	life_leave(life);
}

void users_start(struct life *life)
{
	u32 count = random_between(&life->random, 1, MAX_USERS);

	while (count--)
		life_spawn(life, "user", run_user);
}

u64 users_waiting_since_ns(const struct life *life)
{
	const struct recording *recording = life->recording;

	if (TAILQ_EMPTY(&life->requests))
		return HOST_NEVER;
	return recording->tick_ns[recording->events[TAILQ_FIRST(&life->requests)->event].begin];
}

void users_free(struct life *life)
{
	struct user_request *request, *next;

	for (request = TAILQ_FIRST(&life->requests); request; request = next) {
		next = TAILQ_NEXT(request, link);
		free(request);
	}
}
