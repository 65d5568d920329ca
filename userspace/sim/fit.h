/* SPDX-License-Identifier: GPL-2.0 */
/* Finds the disk on which a workload was recorded, as nearly as the models allow. */
#ifndef RAMCACHECTL_SIM_FIT_H
#define RAMCACHECTL_SIM_FIT_H

#include "disk/model.h"
#include "workload.h"

/* Whether enough requests have a latency to tell how busy the disk was. */
bool fit_is_possible(const struct workload *workload);
/* The model, of a disk of @bytes, that the workload keeps as busy as it did the real one. */
struct disk_model fit_disk(const struct workload *workload, uint64_t bytes);

#endif
