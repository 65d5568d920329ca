// SPDX-License-Identifier: GPL-2.0
/*
 * Reboot, kexec and sleep neither suspend dm devices nor stop writing to them,
 * and a hibernation image is written with no FLUSH at all. So the caches drain,
 * close their logs, and then stay write-through.
 */

#include <linux/device.h>
#include <linux/pm_domain.h>
#include <linux/reboot.h>
#include <linux/suspend.h>

#include "dm/target.h"

/* As long as the freezer gives a task. */
#define QUIET_TIMEOUT (20 * HZ)

static int on_reboot(struct notifier_block *block, unsigned long event, void *unused)
{
	rc_registry_write_through(RC_THROUGH_SHUTDOWN);
	return NOTIFY_DONE;
}

static int on_sleep(struct notifier_block *block, unsigned long event, void *unused)
{
	int r = 0;

	switch (event) {
	case PM_SUSPEND_PREPARE:
	case PM_HIBERNATION_PREPARE:
	case PM_RESTORE_PREPARE:
		r = rc_registry_write_through(RC_THROUGH_SLEEP);
		if (!r)
			break;
		/* Sleep is vetoed, and the one who vetoes gets no POST event. */
		fallthrough;
	case PM_POST_SUSPEND:
	case PM_POST_HIBERNATION:
	case PM_POST_RESTORE:
		rc_registry_write_back(RC_THROUGH_SLEEP);
		break;
	}
	return notifier_from_errno(r);
}

/*
 * Tasks are frozen now, and no device is suspended yet. But no one has waited for
 * swap-outs and asynchronous writes, and a request that we sent for one of them to a
 * suspended disk would keep its processor from ever going offline. This starts no I/O,
 * since the origin may be served by a frozen task.
 */
static int before_devices_sleep(struct device *unused)
{
	return rc_registry_await_quiet(QUIET_TIMEOUT);
}

/* Only a device is told of that moment. */
static struct dev_pm_domain sleep_domain = { .ops.prepare = before_devices_sleep };
static struct device *sleep_device;

/* Early, while a log on the network can still be reached; but after md, as dm-integrity is. */
#define PRIORITY (INT_MAX - 1)

static struct notifier_block reboot_notifier = { .notifier_call = on_reboot, .priority = PRIORITY };
static struct notifier_block sleep_notifier = { .notifier_call = on_sleep, .priority = PRIORITY };

int __init rc_power_init(void)
{
	int r;

	sleep_device = root_device_register(KBUILD_MODNAME);
	if (IS_ERR(sleep_device))
		return PTR_ERR(sleep_device);
	dev_pm_domain_set(sleep_device, &sleep_domain);

	r = register_reboot_notifier(&reboot_notifier);
	if (r)
		goto out_device;
	r = register_pm_notifier(&sleep_notifier);
	if (r)
		goto out_reboot;
	return 0;

out_reboot:
	unregister_reboot_notifier(&reboot_notifier);
out_device:
	root_device_unregister(sleep_device);
	return r;
}

void rc_power_exit(void)
{
	unregister_pm_notifier(&sleep_notifier);
	unregister_reboot_notifier(&reboot_notifier);
	root_device_unregister(sleep_device);
}
