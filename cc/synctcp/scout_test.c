// SPDX-License-Identifier: MIT OR GPL-2.0-only
//go:build ignore

/* A scout on a link that is a fluid queue, and what a flow makes of its answer. */
#include <math.h>

#include "../test/synctcp_script.h"

#define PACE 4000
#define RTT_US (80 * MS)

/*
 * The link carries so many times the flow's pace, and others send so many times that
 * pace. Each ACK covers a pair.
 */
static void send_scout(struct scout *c, double link, double others)
{
	struct cc_flow flow = { .now_us = -30U * MS, .in_flight = 320 }; /* the clock wraps */
	u32 segments = 40, pair_us = 2 * CC_US_PER_S / PACE;
	double top_us = 1e6 * segments / PACE / link;

	scout_begin(c, &flow, segments, RATE(PACE));
	flow.in_flight = flow.cwnd;
	CHECK(scout_end_burst(c, &flow, 0));
	CHECK(!scout_add(c, c->at_us + RTT_US - 1, RTT_US, RTT_US));
	for (u32 t = 0; c->phase == SCOUT_OUT; t += pair_us) {
		u32 rtt_us = RTT_US + fmax(top_us - t * (1 - (1 + others) / link), 0);
		bool masked = scout_add(c, c->at_us + t + rtt_us, rtt_us, RTT_US);

		CHECK_EQ(masked, c->phase == SCOUT_OUT);
	}
}

/* Returns the room that a wary flow finds. */
static u32 scout_link(struct scout *c, double link, double others)
{
	send_scout(c, link, others);
	return scout_hear(c, false);
}

TEST(a_scout_finds_the_room_that_a_lone_flow_has)
{
	for (double link = 1.25; link < 3.5; link += 0.25) {
		struct scout c = {};

		CHECK_NEAR(scout_link(&c, link, 0), 100 * (link - 1), 2);
		CHECK_EQ(c.doubts, 0);
	}
}

TEST(a_full_link_has_no_room_and_leaves_no_doubt)
{
	struct scout c = {};

	CHECK_EQ(scout_link(&c, 1, 0), 0);
	CHECK_EQ(c.doubts, 0);
}

TEST(the_room_on_a_shared_link_is_not_one_flows)
{
	struct scout full = {}, roomy = {}, crowded = {};

	CHECK_EQ(scout_link(&full, 2, 1), 0);
	CHECK_EQ(full.doubts, SCOUT_SHARED_DOUBTS);
	CHECK_EQ(scout_link(&roomy, 2.6, 1), 0);
	CHECK_EQ(roomy.doubts, SCOUT_SHARED_DOUBTS);
	/* Its queue is too low to see. */
	CHECK_EQ(scout_link(&crowded, 100, 50), 0);
	CHECK_EQ(crowded.doubts, 1);
}

TEST(to_a_bold_flow_ample_room_counts_whoever_shares_the_link)
{
	struct scout bold = { .doubts = 4 }, wary = bold;

	send_scout(&bold, 4, 1);
	CHECK_NEAR(scout_hear(&bold, true), 100, 5);
	CHECK_EQ(bold.doubts, 3);
	send_scout(&bold, 2.6, 1);
	CHECK_EQ(scout_hear(&bold, true), 0);
	CHECK_EQ(scout_link(&wary, 4, 1), 0);
}

TEST(each_doubt_takes_an_answer_to_clear_and_doubles_the_rest)
{
	struct scout c;

	scout_init(&c, 0);
	CHECK(!scout_rested(&c, 7999 * MS, SCOUT_REST_US));
	CHECK(scout_rested(&c, 8000 * MS, SCOUT_REST_US));
	CHECK_EQ(scout_link(&c, 2, 0), 0);
	CHECK_NEAR(scout_link(&c, 2, 0), 100, 2);
	for (int i = 0; i < 9; i++)
		scout_link(&c, 4, 3);
	CHECK(!scout_rested(&c, c.at_us + 15999 * MS, SCOUT_REST_US));
	CHECK(scout_rested(&c, c.at_us + 16000 * MS, SCOUT_REST_US));
}

TEST(a_delay_that_falls_by_itself_is_no_room_beyond_what_the_height_allows)
{
	struct scout c = { .phase = SCOUT_OUT, .worth_us = 10 * MS };

	scout_add(&c, RTT_US + 10 * MS, RTT_US + 10 * MS, RTT_US);
	scout_add(&c, RTT_US + 10 * MS, RTT_US, RTT_US);
	CHECK_EQ(c.phase, SCOUT_BACK);
	CHECK_EQ(scout_hear(&c, false), 0);
}

TEST(a_scout_is_small_where_it_could_cost_others_a_loss)
{
	struct scout alone = {}, unsure = { .doubts = 1 };

	use_default();
	CHECK_EQ(scout_segments(&alone, &p, RATE(10000), false), 96);
	CHECK_EQ(scout_segments(&unsure, &p, RATE(10000), true), 96);
	CHECK_EQ(scout_segments(&unsure, &p, RATE(10000), false), 36);
	CHECK_EQ(scout_segments(&alone, &p, RATE(100), true), SCOUT_LEAST_SEGMENTS);
	CHECK_EQ(scout_segments(&alone, &p, RATE(1000000), true), SCOUT_MOST_SEGMENTS);
}

/* A lone flow that probes at half of its best rate. */
static void start_below_its_best(void)
{
	use_default();
	start(CC_INIT_CWND, CC_NO_SSTHRESH);
	sample(RTT_US);
	path_init(&extra.path, RTT_US);
	extra.regime = REGIME_CYCLE;
	extra.rate = RATE(PACE);
	extra.meter.best = RATE(2 * PACE);
	extra.sampler.scout = (struct scout){ .at_us = f.now_us - SCOUT_FIRST_US };
	flow_probe(&extra, &f);
	f.in_flight = 320;
}

TEST(the_burst_is_bounded_by_the_window_and_ends_though_nothing_is_sent)
{
	start_below_its_best();
	sample(RTT_US);
	CHECK_EQ(f.cwnd, 320 + 38 + 1);
	CHECK_NEAR(rate(), SCOUT_PACES * PACE, PACE);
	sample(RTT_US);
	CHECK_NEAR(rate(), PACE, PACE / 20);
}

TEST(a_pause_or_a_timeout_ends_the_burst)
{
	start_below_its_best();
	sample(RTT_US);
	idle(CC_US_PER_S);
	CHECK(rate() < 2 * PACE);
	start_below_its_best();
	sample(RTT_US);
	congestion(CC_CAUSE_TIMEOUT);
	undo();
	CHECK_NEAR(rate(), PACE, PACE / 20);
}

TEST(no_scout_leaves_without_cause_or_where_it_could_not_tell)
{
	for (int reason = 0; reason < 6; reason++) {
		start_below_its_best();
		p.scout = reason != 0;
		p.refill = reason != 1;
		f.limit = reason == 2 ? CC_LIMIT_APPLICATION : CC_LIMIT_NETWORK;
		extra.meter.best = RATE(reason == 3 ? PACE : 2 * PACE);
		extra.path.roughness.fall_us = reason == 4 ? 5 * MS : 0;
		sample(RTT_US);
		CHECK_EQ(extra.sampler.scout.phase, reason == 5 ? SCOUT_LEAVING : SCOUT_HOME);
	}
}

TEST(where_a_crowd_may_overflow_only_a_flow_that_is_known_to_be_alone_scouts)
{
	for (u8 doubts = 0; doubts < 2; doubts++) {
		start_below_its_best();
		extra.sampler.scout.doubts = doubts;
		CHECK(regain_scout_segments(&extra, &p, RATE(PACE)));
		extra.loss.overall = loss_tolerated(&p) << 8;
		CHECK_EQ(!regain_scout_segments(&extra, &p, RATE(PACE)), doubts);
	}
}

TEST(room_ends_restraint_and_shows_that_a_delay_is_no_queue)
{
	start_below_its_best();
	restraint_begin(&extra);
	cycle_enter(&extra.cycle, &f, CC_STATE_LEGACY);
	extra.wnd = segments_in(RATE(PACE), RTT_US + 5 * MS);
	path_settle(&extra.path, RTT_US + 5 * MS);
	/* The height of its queue is that of a link with room for half as much again. */
	extra.sampler.scout = (struct scout){ .worth_us = 9 * MS, .top_us = 6 * MS };
	extra.sampler.scout.room = REGAIN_SURE_ROOM - 1;
	regain_hear_scout(&extra, &p, &f);
	CHECK_EQ(extra.regime, REGIME_RESTRAINED);
	CHECK_EQ(extra.path.floor_us, RTT_US);
	extra.sampler.scout.room = 50;
	regain_hear_scout(&extra, &p, &f);
	CHECK_EQ(extra.regime, REGIME_CYCLE);
	CHECK_EQ(extra.path.floor_us, RTT_US + 5 * MS);
	CHECK_NEAR(extra.rate, RATE(1.5 * PACE), RATE(PACE / 10));
}

TEST(a_rate_is_recalled_only_where_no_scout_can_ask)
{
	start_below_its_best();
	extra.recall = (struct recall){ .carried = RATE(2 * PACE), .tall = true };
	CHECK(!regain_recall(&extra, &p));
	extra.path.roughness.fall_us = 5 * MS;
	CHECK(regain_recall(&extra, &p));
	CHECK(extra.rate >= RATE(2 * PACE));
}
