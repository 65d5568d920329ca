/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All of the kernel that the module sees on the host. The build puts this in front
 * of each of its files, and makes every <linux/...> that they name an empty file.
 * A function that the module starts to use goes into the header of its topic.
 */
#ifndef RAMCACHECTL_HOST_KERNEL_H
#define RAMCACHECTL_HOST_KERNEL_H

#include "host/linux/bitops.h"
#include "host/linux/device-mapper.h"
#include "host/linux/ioprio.h"
#include "host/linux/module.h"
#include "host/linux/rbtree.h"
#include "host/linux/wait.h"
#include "host/linux/workqueue.h"

#endif
