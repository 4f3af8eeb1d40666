// SPDX-License-Identifier: MIT OR GPL-2.0-only
//go:build ignore

/* When a flow tests its floor with a drain that no signal called for. */
#include "../test/path_script.h"

#include "doubt.h"
#include "model.h"

/* Whether a flow in Probing asks for a drain, once such a queue has stood for this long. */
static bool tests_floor(bool unsteady, u32 queue_us, u32 for_us)
{
	struct flow s = { .path = path_at(50 * MS),
			  .loaded = true,
			  .regime = REGIME_CYCLE,
			  .cycle.state = CC_STATE_PROBING,
			  .sampler.sample.elapsed_us = 10 * MS,
			  .unsteady.for_ms = unsteady };

	path_settle(&s.path, 50 * MS + queue_us);
	for (u32 t = 0; t < for_us; t += 10 * MS)
		model_time_queue(&s, &p);
	return doubt_is_due(&s, &p, &(struct cc_flow){ .now_us = 20 * MS });
}

TEST(a_queue_that_long_lowers_a_tracking_rate_is_tested_though_it_is_no_signal)
{
	CHECK(tests_floor(true, 8 * MS, 3000 * MS));
	CHECK(!tests_floor(true, 8 * MS, 2000 * MS));
	CHECK(!tests_floor(true, 3 * MS, 3000 * MS));
	CHECK(!tests_floor(false, 8 * MS, 3000 * MS));
}

/* How many drains a flow would begin in 17 s. */
static u32 drains(struct flow s, const struct synctcp_params *with)
{
	u32 count = 0;

	s.sampler.sample.elapsed_us = 10 * MS;
	for (u32 t = 10 * MS; t <= 17000 * MS; t += 10 * MS)
		count += doubt_is_due(&s, with, &(struct cc_flow){ .now_us = t });
	return count;
}

TEST(flows_that_may_be_a_crowd_take_the_same_turns)
{
	struct flow s = { .path = path_at(50 * MS), .loaded = true, .regime = REGIME_CONTESTED };
	struct synctcp_params fair = p;

	fair.coexist = SYNCTCP_FAIR;
	CHECK_EQ(drains(s, &p), 8);
	CHECK_EQ(drains(s, &fair), 4);
	s.regime = REGIME_RESTRAINED;
	CHECK_EQ(drains(s, &p), 0);
	path_settle(&s.path, 70 * MS);
	CHECK_EQ(drains(s, &fair), 8);
	s.regime = REGIME_CYCLE;
	CHECK_EQ(drains(s, &p), 0);
	s.loss.overall = (WHOLE << 8) / 25;
	CHECK_EQ(drains(s, &p), 8);
	s.regime = REGIME_START;
	CHECK_EQ(drains(s, &p), 0);
}

TEST(no_turn_interrupts_a_drain_that_still_waits_for_its_answer)
{
	struct flow s = { .path = path_at(900 * MS), .loaded = true, .regime = REGIME_CYCLE };

	s.loss.overall = (WHOLE << 8) / 25;
	s.drain.running = true;
	CHECK_EQ(drains(s, &p), 0);
}
