/* SPDX-License-Identifier: GPL-2.0 */
/* The driver model, for a machine whose disks are never stacked, so that sysfs has nothing to show. */
#ifndef HOST_LINUX_DEVICE_H
#define HOST_LINUX_DEVICE_H

struct device {
	void *class;
	struct dev_pm_domain *pm_domain;
};

struct kobject {
	struct kernfs_node *sd;
};

struct class_dev_iter {
	struct device *next;
};

#define dev_name(device) ((void)(device), "")

#define class_dev_iter_init(iter, class, start, type) ((iter)->next = NULL)
#define class_dev_iter_next(iter) ((iter)->next)
#define class_dev_iter_exit(iter) ((void)(iter))

#define sysfs_get(node) (node)
#define sysfs_put(node) ((void)(node))
#define sysfs_get_dirent(parent, name) ((void)(name), (parent))

#endif
