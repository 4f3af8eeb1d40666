// SPDX-License-Identifier: MIT OR GPL-2.0-only
//go:build ignore

/* When a flow tests its floor with a drain that no signal called for. */
#include "../test/path_script.h"

#include "model.h"
#include "steps.h"

/* Whether a flow in Probing asks for a drain, once such a queue has stood for this long. */
static bool tests_floor(bool unsteady, u32 queue_us, u32 for_us)
{
	struct flow s = { .path = path_at(50 * MS),
			  .regime = REGIME_CYCLE,
			  .cycle.state = CC_STATE_PROBING,
			  .sampler.sample.elapsed_us = 10 * MS,
			  .unsteady.for_ms = unsteady };

	path_settle(&s.path, 50 * MS + queue_us);
	for (u32 t = 0; t < for_us; t += 10 * MS)
		model_time_queue(&s, &p);
	return step_doubts_floor(&s, &p, &(struct cc_flow){});
}

TEST(a_queue_that_long_lowers_a_tracking_rate_is_tested_though_it_is_no_signal)
{
	CHECK(tests_floor(true, 8 * MS, 3000 * MS));
	CHECK(!tests_floor(true, 8 * MS, 2000 * MS));
	CHECK(!tests_floor(true, 3 * MS, 3000 * MS));
	CHECK(!tests_floor(false, 8 * MS, 3000 * MS));
}
