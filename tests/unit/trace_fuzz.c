// SPDX-License-Identifier: GPL-2.0
#include <assert.h>
#include <json.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "analyze/stats.h"
#include "sim/fit.h"
#include "sim/sweep.h"
#include "trace_fuzz.h"

/* Small, so that a request of gigabytes is refused before it takes long. */
#define MEMORY_LIMIT (512U << 10)
#define MOST_SIMULATED (16U << 20)

static int check_request(void *context, const struct trace_request *request)
{
	uint64_t *last_ns = context;

	assert(request->time_ns >= *last_ns);
	assert(request->op < TRACE_NR_OPS && request->device < TRACE_MAX_DEVICES);
	assert(!request->bytes == (request->op == TRACE_FLUSH));
	assert(!(trace_end_sector(request) >> TRACE_SECTOR_BITS));
	assert(request->service_ns == TRACE_UNKNOWN || request->service_ns <= request->latency_ns);
	*last_ns = request->time_ns;
	return 0;
}

static void check_json(const char *text, size_t size)
{
	struct json_tokener *tokener = json_tokener_new();
	struct json_object *parsed;

	json_tokener_set_flags(tokener, JSON_TOKENER_STRICT | JSON_TOKENER_VALIDATE_UTF8);
	parsed = json_tokener_parse_ex(tokener, text, (int)size);
	assert(parsed);
	json_object_put(parsed);
	json_tokener_free(tokener);
}

static void render(struct report *report)
{
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	assert(out);
	report_write_json(report, out);
	fflush(out);
	check_json(text, size);
	report_write_text(report, out);
	report_write_html(report, out);
	fclose(out);
	free(text);
	report_free(report);
}

static void analyze(const struct trace_files *files)
{
	struct budget budget = { .limit = MEMORY_LIMIT };
	struct stats *stats = stats_gather(files, &(struct trace_options){}, &budget);
	struct report *report;

	assert(!budget.used);
	if (!stats)
		return;
	report = report_new("fuzz");
	stats_describe(stats, files->name, report);
	render(report);
	free(stats);
}

/* One mode, chosen by the trace, since a whole sweep would slow fuzzing down. */
static void simulate_workload(const struct workload *workload)
{
	struct sweep_choices choices = {
		.sizes = { 4U << 20 },
		.nr_sizes = 1,
		.ages_s = { SIM_AUTO_AGE },
		.nr_ages = 1,
		.logs = 1U << workload->count % 3,
		.durabilities = 1U << workload->count / 3 % 3,
	};
	struct sweep sweep = { .workload = workload };
	struct report *report;

	sweep.machine = (struct sim_machine){
		.origin = fit_disk(workload, disk_models->bytes),
		.log_device = *disk_model_named("ssd"),
		.dirty_percent = SIM_DEFAULT_DIRTY_PERCENT,
	};
	if (!sweep_has_mode(&choices) || sweep_run(&sweep, &choices))
		return;
	report = report_new("fuzz");
	sweep_advise(&sweep, NULL, report);
	sweep_describe(&sweep, report);
	render(report);
}

static void simulate(const struct trace_files *files)
{
	struct budget budget = { .limit = MEMORY_LIMIT };
	struct workload *workload = workload_load(files, &(struct trace_options){}, 0, &budget);

	if (!workload)
		return;
	if (workload->totals.bytes[TRACE_READ] + workload->totals.bytes[TRACE_WRITE] <=
	    MOST_SIMULATED)
		simulate_workload(workload);
	workload_free(workload);
	assert(!budget.used);
}

bool trace_fuzz_one(const uint8_t *data, size_t size, bool thorough)
{
	static struct trace_summary summary;
	int fd = memfd_create("trace", 0);
	char *path = xasprintf("/proc/self/fd/%d", fd);
	struct trace_files files = { .name = path, .paths = &path, .nr_paths = 1 };
	uint64_t last_ns = 0;
	bool accepted;

	if (write(fd, data, size) != (ssize_t)size)
		abort();
	accepted = !trace_read(&files, &(struct trace_options){}, check_request, &last_ns,
			       &summary);
	if (accepted && thorough) {
		analyze(&files);
		simulate(&files);
	}
	close(fd);
	free(path);
	return accepted;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	/* Reading is many times quicker than the rest, and is where the bytes matter. */
	trace_fuzz_one(data, size, size % 32 == 0);
	return 0;
}
