// SPDX-License-Identifier: MIT OR GPL-2.0-only
//go:build ignore

/* The window of a flow that loss restrains, and what its cuts say about the floor. */
#include "../test/path_script.h"

#include "backoff.h"

static struct flow restrained(u32 floor_us)
{
	struct flow s = { .path = path_at(floor_us),
			  .sampler.sample.elapsed_us = 10 * MS,
			  .backoff.cut = BACKOFF_CUT,
			  .wnd = 100 * SEGMENT };

	restraint_begin(&s);
	return s;
}

TEST(a_restrained_cut_gives_up_a_share_of_the_queue)
{
	struct flow x = { .regime = REGIME_RESTRAINED, .wnd = 100 * SEGMENT };

	path_init(&x.path, 39 * MS);
	path_settle(&x.path, 40 * MS);
	CHECK_EQ(restraint_less_queue(&x, &p), x.wnd);
	path_settle(&x.path, 50 * MS);
	CHECK_NEAR(restraint_less_queue(&x, &p), 88 * SEGMENT, SEGMENT / 10);
	path_settle(&x.path, 500 * MS);
	CHECK_EQ(restraint_less_queue(&x, &p), 75 * SEGMENT);
}

TEST(a_restrained_rate_does_not_move_with_the_way_back)
{
	struct flow s = restrained(20 * MS);
	u32 rate = flow_rate(&s);

	s.path.holdup.back_us = 60 * MS;
	restraint_add(&s, &p);
	CHECK_EQ(flow_rtt_us(&s), 20 * MS);
	restraint_take_way_back(&s);
	CHECK_EQ(flow_rtt_us(&s), 80 * MS);
	CHECK_EQ(flow_rate(&s), rate);
	/* Once that queue has gone, no cut is needed to count in the shorter RTT. */
	s.path.holdup.back_us = 0;
	restraint_add(&s, &p);
	CHECK_EQ(flow_rtt_us(&s), 20 * MS);
	CHECK_EQ(flow_rate(&s), rate);
}

/* Two cuts, this far apart, at a delay of 28 ms, which sank to low_us between them. */
static u32 floor_after_cuts(u32 apart_us, u32 low_us, bool heavy, u32 best)
{
	struct flow s = restrained(20 * MS);
	struct cc_flow f = {};

	s.wnd = 10 * SEGMENT;
	s.meter.best = best;
	path_settle(&s.path, 28 * MS);
	restraint_cut(&s, &p, &f, heavy);
	path_settle(&s.path, low_us);
	restraint_add(&s, &p);
	path_settle(&s.path, 28 * MS);
	s.cubic.t_us = apart_us;
	restraint_cut(&s, &p, &f, heavy);
	return s.path.floor_us;
}

TEST(a_delay_that_stands_still_from_cut_to_cut_is_the_floor)
{
	CHECK_EQ(floor_after_cuts(500 * MS, 27500, false, RATE(500)), 27500);
	CHECK_EQ(floor_after_cuts(500 * MS, 25 * MS, false, RATE(500)), 20 * MS);
	CHECK_EQ(floor_after_cuts(100 * MS, 27500, false, RATE(500)), 20 * MS);
	CHECK_EQ(floor_after_cuts(500 * MS, 27500, true, RATE(500)), 20 * MS);
	CHECK_EQ(floor_after_cuts(500 * MS, 27500, false, RATE(300)), 20 * MS);
}

TEST(each_quick_cut_of_a_window_that_leaves_the_link_idle_takes_half_of_the_delay_for_the_floor)
{
	CHECK_EQ(floor_after_cuts(500 * MS, 25 * MS, false, RATE(5000)), 26 * MS);
	CHECK_EQ(floor_after_cuts(2000 * MS, 25 * MS, false, RATE(5000)), 24 * MS);
}

/* The regime that follows a first start's overflow at this delay, on a path of 2 ms. */
static u8 regime_after_start(u32 delay_us)
{
	struct flow s = { .path = path_at(2 * MS),
			  .sampler.sample.latest_us = delay_us,
			  .wnd = 40 * SEGMENT };

	backoff_end_start(&s, &p, &(struct cc_flow){});
	return s.regime;
}

TEST(a_first_start_is_restrained_only_by_a_short_buffer_that_holds_more_than_the_path)
{
	CHECK_EQ(regime_after_start(3 * MS), REGIME_CYCLE);
	CHECK_EQ(regime_after_start(5 * MS), REGIME_RESTRAINED);
	CHECK_EQ(regime_after_start(20 * MS), REGIME_CYCLE);
}
