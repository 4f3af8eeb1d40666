/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
#ifndef KMOD_PARAMS_H
#define KMOD_PARAMS_H

#include <linux/math64.h>
#include <linux/rcupdate.h>
#include <linux/types.h>

#include "../cc/synctcp/params.h"

/* The values for each of the module's two names. */
struct synctcp_tuning {
	struct synctcp_params plain, fair;
};

/* Replaced as a whole, so a callback never sees half of an update. */
extern const struct synctcp_tuning __rcu *synctcp_tuning;

/* Checks and publishes the values given at load time. From then on every change is checked. */
int synctcp_params_start(void);

#endif
