// SPDX-License-Identifier: GPL-2.0
/* Boot and power, and the ways in which the system calls on the module. */
#include <stdlib.h>

#include "host/machine.h"

#define LINE_BYTES 512
/* What the kernel asks of a shrinker at a time. */
#define SHRINK_BATCH 128UL

/* The linker gathers the module's variables, and its parameters, between these. */
extern u64 __start_module_state[], __stop_module_state[];
extern const struct kernel_param *const __start_module_parameters[] __attribute__((weak));
extern const struct kernel_param *const __stop_module_parameters[] __attribute__((weak));

struct host_options host_options;
struct module host_module;

/* The module has one of each. */
static struct notifier_block *reboot_notifier, *sleep_notifier;
static struct device *root_device;

static struct list_head shrinkers;
static struct rw_semaphore shrinkers_lock;
static struct host_task *kswapd;

void host_printk(int level, const char *format, ...)
{
	char line[LINE_BYTES];
	va_list arguments;

	if (!host_options.log)
		return;
	va_start(arguments, format);
	vsnprintf(line, sizeof(line), format, arguments);
	va_end(arguments);
	host_options.log(level, line);
}

void panic(const char *format, ...)
{
	char cause[LINE_BYTES];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(cause, sizeof(cause), format, arguments);
	va_end(arguments);
	if (host_options.panic)
		host_options.panic(cause);
	fprintf(stderr, "the simulated kernel has stopped: %s\n", cause);
	host_show_tasks();
	abort();
}

/* This crosses the gaps that ASan leaves between variables, so it must not become a memcpy(). */
__attribute__((no_sanitize_address)) static void copy_state(volatile u64 *to, const u64 *from,
							    size_t words)
{
	while (words--)
		*to++ = *from++;
}

static void reset_module(void)
{
	size_t words = __stop_module_state - __start_module_state;
	static u64 *pristine;

	if (!pristine) {
		pristine = calloc(words, sizeof(u64));
		if (!pristine)
			panic("out of memory");
		copy_state(pristine, __start_module_state, words);
	}
	copy_state(__start_module_state, pristine, words);
	host_module.references = 0;
	reboot_notifier = NULL;
	sleep_notifier = NULL;
	root_device = NULL;
	INIT_LIST_HEAD(&shrinkers);
	init_rwsem(&shrinkers_lock);
}

void host_boot(const struct host_options *options)
{
	host_options = *options;
	host_trusts_locks = options->no_data && !options->switch_every;
	host_sched_start();
	host_memory_start();
	host_work_start();
	host_block_start();
	host_dm_start();
	reset_module();
	if (host_module_init())
		panic("the module does not load");
}

void host_cut_power(void)
{
	host_sched_stop();
	host_memory_stop();
}

void host_shut_down(void)
{
	unsigned int nid;

	if (host_module.references)
		panic("the module is still in use");
	host_module_exit();
	if (host_memory_bytes())
		panic("leak: the module has left %llu bytes", (u64)host_memory_bytes());
	for (nid = 0; nid < nr_node_ids; nid++)
		WARN_ON(host_reclaimable_bytes(nid));
	WARN_ON(reboot_notifier || sleep_notifier || root_device);
	host_block_check_closed();
	host_cut_power();
}

static int replace_notifier(struct notifier_block **slot, struct notifier_block *old,
			    struct notifier_block *block)
{
	WARN_ON(*slot != old);
	*slot = block;
	return 0;
}

int register_reboot_notifier(struct notifier_block *block)
{
	return replace_notifier(&reboot_notifier, NULL, block);
}

int unregister_reboot_notifier(struct notifier_block *block)
{
	return replace_notifier(&reboot_notifier, block, NULL);
}

int register_pm_notifier(struct notifier_block *block)
{
	return replace_notifier(&sleep_notifier, NULL, block);
}

int unregister_pm_notifier(struct notifier_block *block)
{
	return replace_notifier(&sleep_notifier, block, NULL);
}

struct device *root_device_register(const char *name)
{
	root_device = host_alloc(sizeof(*root_device));
	return root_device;
}

void root_device_unregister(struct device *device)
{
	host_free(device);
	root_device = NULL;
}

static int notify(struct notifier_block *block, unsigned long event)
{
	return block->notifier_call(block, event, NULL);
}

void host_announce_reboot(void)
{
	notify(reboot_notifier, SYS_RESTART);
}

int host_prepare_sleep(void)
{
	int r = notify(sleep_notifier, PM_SUSPEND_PREPARE);

	if (r)
		return r;
	r = root_device->pm_domain->ops.prepare(root_device);
	if (r)
		host_finish_sleep();
	return r;
}

void host_finish_sleep(void)
{
	notify(sleep_notifier, PM_POST_SUSPEND);
}

struct shrinker *shrinker_alloc(unsigned int flags, const char *name)
{
	struct shrinker *shrinker = kzalloc(sizeof(*shrinker), GFP_KERNEL);

	if (!shrinker)
		return NULL;
	shrinker->flags = flags;
	INIT_LIST_HEAD(&shrinker->list);
	return shrinker;
}

void shrinker_register(struct shrinker *shrinker)
{
	list_add_tail(&shrinker->list, &shrinkers);
}

void shrinker_free(struct shrinker *shrinker)
{
	if (!shrinker)
		return;
	down_write(&shrinkers_lock);
	list_del(&shrinker->list);
	up_write(&shrinkers_lock);
	kfree(shrinker);
}

static void shrink(struct shrinker *shrinker, unsigned int nid, unsigned long objects)
{
	struct shrink_control control = {
		.gfp_mask = GFP_KERNEL,
		.nid = shrinker->flags & SHRINKER_NUMA_AWARE ? nid : 0,
	};
	unsigned long left = min(objects, shrinker->count_objects(shrinker, &control));

	for (; left; left -= control.nr_to_scan) {
		control.nr_to_scan = min(left, SHRINK_BATCH);
		if (shrinker->scan_objects(shrinker, &control) == SHRINK_STOP)
			break;
	}
}

void host_reclaim(unsigned long objects, bool background)
{
	struct shrinker *shrinker;

	down_read(&shrinkers_lock);
	kswapd = background ? current : NULL;
	list_for_each_entry(shrinker, &shrinkers, list)
		shrink(shrinker, numa_node_id(), objects);
	kswapd = NULL;
	up_read(&shrinkers_lock);
}

bool current_is_kswapd(void)
{
	return current == kswapd;
}

int param_set_uint(const char *value, const struct kernel_param *parameter)
{
	return kstrtou32(value, 0, parameter->arg);
}

int param_get_uint(char *buffer, const struct kernel_param *parameter)
{
	return sprintf(buffer, "%u\n", *(unsigned int *)parameter->arg);
}

static int param_set_bool(const char *value, const struct kernel_param *parameter)
{
	if (!*value || !strchr("01NYny", *value))
		return -EINVAL;
	*(bool *)parameter->arg = strchr("1Yy", *value);
	return 0;
}

const struct kernel_param_ops param_ops_uint = { .set = param_set_uint };
const struct kernel_param_ops param_ops_bool = { .set = param_set_bool };

int host_set_parameter(const char *name, const char *value)
{
	const struct kernel_param *const *entry;

	for (entry = __start_module_parameters; entry < __stop_module_parameters; entry++) {
		if (!strcmp((*entry)->name, name))
			return (*entry)->ops->set(value, *entry);
	}
	return -ENOENT;
}
