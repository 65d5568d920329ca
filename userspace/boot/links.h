/* SPDX-License-Identifier: GPL-2.0 */
/* The links that our udev rules make. Each is followed by the UUID that pairs origin and log. */
#ifndef RAMCACHECTL_LINKS_H
#define RAMCACHECTL_LINKS_H

#define ORIGIN_LINK "/dev/disk/by-id/ramcache-origin-"
#define LOG_LINK "/dev/disk/by-id/ramcache-log-"

/* Folders with a link for every device that has the UUID, copies included. */
#define ORIGINS_FOLDER "/dev/ramcache/origin-"
#define LOGS_FOLDER "/dev/ramcache/log-"

#endif
