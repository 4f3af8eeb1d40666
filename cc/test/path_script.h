/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The model of a path, fed with samples by a test. */
#ifndef CC_TEST_PATH_SCRIPT_H
#define CC_TEST_PATH_SCRIPT_H

#include "check.h"

#include "../synctcp/path.h"

static const struct synctcp_params p = { SYNCTCP_PARAMS(CC_PARAM_DEFAULT) };

/* The clock is about to wrap. */
#define EPOCH_US (-300U * MS)

static inline struct sample sample_at(u32 sent_at_us, u32 delay_us)
{
	return (struct sample){ .delay_us = delay_us,
				.most_us = delay_us,
				.latest_us = delay_us,
				.elapsed_us = 10 * MS,
				.sent_at_us = sent_at_us };
}

static inline void feed_with(struct path *m, u32 for_us, u32 delay_us, struct part ours)
{
	for (u32 t = 0; t < for_us; t += 10 * MS) {
		struct sample x = sample_at(0, delay_us);

		path_add(m, &p, &x, ours);
	}
}

static inline void feed(struct path *m, u32 for_us, u32 delay_us, bool calm)
{
	feed_with(m, for_us, delay_us, (struct part){ .calm = calm });
}

static inline struct path path_at(u32 floor_us)
{
	struct path m = {};

	path_init(&m, floor_us);
	feed(&m, 100 * MS, floor_us, true);
	return m;
}

#endif
