/* SPDX-License-Identifier: GPL-2.0 */
/* I/O priorities, as ioprio_set(2) encodes them. */
#ifndef HOST_LINUX_IOPRIO_H
#define HOST_LINUX_IOPRIO_H

#define IOPRIO_CLASS_SHIFT 13
#define IOPRIO_CLASS_IDLE 3
#define IOPRIO_PRIO_CLASS(ioprio) ((ioprio) >> IOPRIO_CLASS_SHIFT)

#endif
