/* SPDX-License-Identifier: GPL-2.0 */
/* The module as a whole: loading, parameters, tracepoints, and news of reboot and sleep. */
#ifndef HOST_LINUX_MODULE_H
#define HOST_LINUX_MODULE_H

#include "device.h"
#include "kernel.h"
#include "list.h"

#define LINUX_VERSION_MAJOR 6
#define LINUX_VERSION_PATCHLEVEL 12
#define LINUX_VERSION_SUBLEVEL 121
#define KBUILD_MODNAME "dm_ramcache"

struct module {
	unsigned int references;
};

extern struct module host_module;
#define THIS_MODULE (&host_module)
#define __module_get(module) ((module)->references++)
#define module_put(module) ((void)WARN_ON(!(module)->references--))

int host_module_init(void);
void host_module_exit(void);
#define module_init(function) int host_module_init(void) __attribute__((alias(#function)))
#define module_exit(function) void host_module_exit(void) __attribute__((alias(#function)))
#define MODULE_DESCRIPTION(text) static_assert(true, text)
#define MODULE_LICENSE(text) static_assert(true, text)
#define MODULE_VERSION(text) static_assert(true, text)
#define MODULE_PARM_DESC(name, text) static_assert(true, text)

struct kernel_param {
	const char *name;
	const struct kernel_param_ops *ops;
	void *arg;
};

struct kernel_param_ops {
	int (*set)(const char *value, const struct kernel_param *parameter);
	int (*get)(char *buffer, const struct kernel_param *parameter);
};

int param_set_uint(const char *value, const struct kernel_param *parameter);
int param_get_uint(char *buffer, const struct kernel_param *parameter);
extern const struct kernel_param_ops param_ops_uint, param_ops_bool;

#define module_param_cb(name, ops, arg, mode)                                                      \
	static const struct kernel_param *const parameter_##name                                   \
		__attribute__((used, section("module_parameters"))) = &(const struct kernel_param) \
	{                                                                                          \
#name, ops, arg                                                                    \
	}
#define module_param_named(name, variable, type, mode) \
	module_param_cb(name, &param_ops_##type, &(variable), mode)
#define module_param(name, type, mode) module_param_named(name, name, type, mode)

#define TP_PROTO(...) __VA_ARGS__
#define TRACE_EVENT(name, parameters, ...)          \
	static inline void trace_##name(parameters) \
	{                                           \
	}                                           \
	static_assert(true, #name)

struct notifier_block {
	int (*notifier_call)(struct notifier_block *block, unsigned long event, void *data);
	int priority;
};

enum {
	SYS_RESTART,
	PM_SUSPEND_PREPARE,
	PM_HIBERNATION_PREPARE,
	PM_RESTORE_PREPARE,
	PM_POST_SUSPEND,
	PM_POST_HIBERNATION,
	PM_POST_RESTORE,
};

/* A notifier's answer is its errno. */
#define NOTIFY_DONE 0
#define NOTIFY_OK 0
#define notifier_from_errno(error) (error)

int register_reboot_notifier(struct notifier_block *block);
int unregister_reboot_notifier(struct notifier_block *block);
int register_pm_notifier(struct notifier_block *block);
int unregister_pm_notifier(struct notifier_block *block);

struct dev_pm_domain {
	struct {
		int (*prepare)(struct device *device);
	} ops;
};

struct device *root_device_register(const char *name);
void root_device_unregister(struct device *device);
#define dev_pm_domain_set(device, domain) ((device)->pm_domain = (domain))

#endif
