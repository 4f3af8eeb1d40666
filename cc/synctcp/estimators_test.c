// SPDX-License-Identifier: MIT OR GPL-2.0-only
//go:build ignore

/* Each estimator of the default profile alone, on scripted samples. */
#include <math.h>

#include "../test/path_script.h"

#include "legacy.h"
#include "track.h"

TEST(least_hides_a_spike_and_shows_a_step_within_its_window)
{
	struct least l;

	least_reset(&l, 20 * MS);
	for (int i = 0; i < 8; i++)
		CHECK_EQ(least_add(&l, 90 * MS, 10 * MS, 120 * MS), 20 * MS);
	CHECK_EQ(least_add(&l, 20 * MS, 10 * MS, 120 * MS), 20 * MS);
	for (int i = 0; i < 16; i++)
		least_add(&l, 35 * MS, 10 * MS, 120 * MS);
	CHECK_EQ(least_add(&l, 35 * MS, 10 * MS, 120 * MS), 35 * MS);
	/* A fall shows at once. */
	CHECK_EQ(least_add(&l, 25 * MS, 10 * MS, 120 * MS), 25 * MS);
}

TEST(one_late_sample_is_no_queue_however_sparse_they_are)
{
	struct least l;

	least_reset(&l, 20 * MS);
	CHECK_EQ(least_add(&l, 60 * MS, 900 * MS, 20 * MS), 20 * MS);
	CHECK_EQ(least_add(&l, 61 * MS, 900 * MS, 20 * MS), 60 * MS);
}

TEST(a_rising_queue_is_not_roughness_and_nor_is_its_drain)
{
	struct path m = path_at(50 * MS);

	for (u32 queue_us = 0; queue_us <= 12 * MS; queue_us += 100)
		feed(&m, 10 * MS, 50 * MS + queue_us, true);
	feed(&m, 100 * MS, 62 * MS, true);
	CHECK_EQ(path_queue_us(&m), 12 * MS);
	feed(&m, 50 * MS, 50 * MS, false);
	feed(&m, 500 * MS, 50 * MS, true);
	CHECK_EQ(roughness_us(&m.roughness), 0);
	CHECK_EQ(m.window_us, PATH_MIN_WINDOW_US);
}

static bool jittery_queue_signals(struct path m, u32 queue_us, bool unsteady)
{
	for (int i = 0; i < 60; i++)
		feed_with(&m, 10 * MS, queue_us + random_between(30 * MS, 60 * MS),
			  (struct part){ .calm = true, .unsteady = unsteady });
	return path_qd_us(&m, &p) > p.th_qd;
}

TEST(jitter_widens_the_window_until_it_is_no_queue)
{
	struct path m = path_at(30 * MS);
	u32 most_us = 0;

	for (int i = 0; i < 1000; i++) {
		feed(&m, 10 * MS, random_between(30 * MS, 60 * MS), true);
		most_us = i < 300 ? 0 : cc_max(most_us, path_queue_us(&m));
	}
	CHECK_RANGE(roughness_us(&m.roughness), 6 * MS, 15 * MS);
	CHECK_RANGE(most_us, 0, p.th_emptied);
	/* A queue under the jitter still shows. Heavy jitter hides more of it on a steady link. */
	CHECK(jittery_queue_signals(m, 30 * MS, true));
	CHECK(!jittery_queue_signals(m, 20 * MS, false));
	CHECK(jittery_queue_signals(m, 60 * MS, false));
}

static u32 heavy_lift_us(u32 fall_us, u32 zigzag_us)
{
	struct roughness r = { .fall_us = fall_us, .zigzag_us = zigzag_us };

	return roughness_heavy_lift_us(&r);
}

TEST(only_heavy_jitter_has_its_lift_covered_and_that_is_bounded)
{
	CHECK_EQ(heavy_lift_us(6900, 2 * MS), 0);
	CHECK_EQ(heavy_lift_us(8900, 2 * MS), 12 * MS);
	CHECK_EQ(heavy_lift_us(8900, MS / 2), 0);
	CHECK_EQ(heavy_lift_us(900 * MS, 2 * MS), 50 * MS);
}

/* The roughness after 5 s at 100 to 160 ms, on a floor of 30 ms that others might drain to. */
static u32 roughness_high_up(u32 grain_us)
{
	struct path m = path_at(30 * MS);

	for (int i = 0; i < 500; i++) {
		struct sample x = sample_at(0, random_between(100 * MS, 160 * MS));

		path_add(&m, &p, &x, (struct part){ .grain_us = grain_us });
	}
	return roughness_us(&m.roughness);
}

TEST(jitter_shows_above_the_threshold_too_unless_single_segments_explain_it)
{
	CHECK_RANGE(roughness_high_up(MS), 5 * MS, 30 * MS);
	CHECK_EQ(roughness_high_up(60 * MS), 0);
}

TEST(a_stall_is_no_roughness_and_is_hardly_covered)
{
	struct path m = path_at(30 * MS);

	feed(&m, 10 * MS, 330 * MS, false);
	feed(&m, 100 * MS, 30 * MS, false);
	CHECK_EQ(roughness_us(&m.roughness), 0);
	CHECK_RANGE(holdup_cover_us(&m.holdup), 0, MS);
}

TEST(bunched_acks_are_a_hold_up_and_no_queue)
{
	struct path m = path_at(30 * MS);
	struct sample x = sample_at(0, 30 * MS);

	x.most_us = 50 * MS;
	path_add(&m, &p, &x, (struct part){ .calm = true });
	CHECK_EQ(m.holdup.most_us, 20 * MS);
	CHECK_RANGE(holdup_cover_us(&m.holdup), 0, MS);
	for (int i = 0; i < 200; i++)
		path_add(&m, &p, &x, (struct part){ .calm = true });
	CHECK_EQ(holdup_cover_us(&m.holdup), 20 * MS);
	CHECK_EQ(path_queue_us(&m), 0);
}

TEST(thinned_acks_are_a_hold_up_though_every_rtt_is_short)
{
	struct path m = path_at(30 * MS);

	feed_with(&m, 2000 * MS, 30 * MS, (struct part){ .calm = true, .spread_us = 8 * MS });
	CHECK_EQ(holdup_cover_us(&m.holdup), 8 * MS);
	CHECK_EQ(path_queue_us(&m), 0);
}

TEST(the_floor_falls_with_a_sample_and_does_not_rise_with_any)
{
	struct path m = path_at(50 * MS);

	feed(&m, 60000 * MS, 80 * MS, true);
	CHECK_EQ(m.floor_us, 50 * MS);
	feed(&m, 10 * MS, 40 * MS, true);
	CHECK_EQ(m.floor_us, 40 * MS);
	CHECK_EQ(m.base_us, 40 * MS);
}

/* The delay rises by so much from 50 ms over half a second, and then falls over this time. */
static void excursion(struct path *m, u32 height_us, u32 fall_us)
{
	for (u32 t = 0; t < 500 * MS; t += 10 * MS)
		feed(m, 10 * MS, 50 * MS + cc_scale(height_us, t, 500 * MS), false);
	for (u32 t = 0; t < fall_us; t += 10 * MS)
		feed(m, 10 * MS, 50 * MS + cc_scale(height_us, fall_us - t, fall_us), false);
	feed(m, 100 * MS, 50 * MS, false);
}

TEST(a_delay_that_sinks_gently_three_times_from_one_height_is_a_swing_until_it_stops)
{
	struct path m = path_at(50 * MS);

	excursion(&m, 60 * MS, 500 * MS);
	excursion(&m, 60 * MS, 500 * MS);
	CHECK_EQ(m.swing.height_us, 0);
	excursion(&m, 60 * MS, 500 * MS);
	feed(&m, 100 * MS, 110 * MS, false);
	CHECK_RANGE(path_queue_us(&m), 0, p.th_qd);
	feed(&m, 40000 * MS, 110 * MS, false);
	CHECK_RANGE(path_queue_us(&m), 58 * MS, 60 * MS);
}

TEST(queues_that_a_pulse_drains_are_no_swing_and_nor_are_unlike_ones)
{
	for (u32 height_us = 13 * MS; height_us < 1000 * MS; height_us += height_us / 4) {
		struct path drained = path_at(50 * MS), unlike = path_at(50 * MS);

		for (u32 i = 0; i < 4; i++) {
			excursion(&drained, height_us,
				  height_us * 100 / (100 - DRAIN_PULSE_PERCENT));
			/* The pulses are those of other flows, whose cycle takes the two holds. */
			feed(&drained, 2 * p.t_wait, 50 * MS, false);
			excursion(&unlike, height_us + i % 2 * height_us / 4, 5000 * MS);
		}
		CHECK_EQ(drained.swing.height_us, 0);
		CHECK_EQ(unlike.swing.height_us, 0);
	}
}

TEST(a_fall_between_sparse_pairs_of_samples_is_no_sharper_in_the_second)
{
	struct path m = path_at(50 * MS);
	struct sample x = sample_at(0, 110 * MS);

	feed(&m, 500 * MS, 150 * MS, false);
	x.elapsed_us = 4 * PATH_FALL_US;
	path_add(&m, &p, &x, (struct part){});
	CHECK_NEAR(path_fall_us(&m), 10 * MS, 100);
	feed(&m, 10 * MS, 110 * MS, false);
	CHECK_RANGE(path_fall_us(&m), 0, 10 * MS);
}

static const struct swing_part costly = { .costly = true };

/* The swing after five abrupt steps of this length, each so much later than the one before. */
static u32 swing_of_steps(u32 height_us, u32 for_us, u32 later_us, struct swing_part at_top)
{
	struct path m = path_at(50 * MS);

	for (u32 i = 0; i < 5; i++) {
		feed_with(&m, for_us, 50 * MS + height_us, (struct part){ .swing = at_top });
		feed(&m, 100 * MS + i * later_us, 50 * MS, false);
	}
	return m.swing.height_us;
}

TEST(a_steep_delay_is_a_swing_only_if_it_is_quick_regular_costly_and_not_ruled_out)
{
	struct swing_part ruled_out = { .costly = true, .ruled_out = true };

	CHECK_RANGE(swing_of_steps(100 * MS, 300 * MS, 0, costly), 85 * MS, 100 * MS);
	CHECK_RANGE(swing_of_steps(30 * MS, 300 * MS, 0, costly), 15 * MS, 30 * MS);
	CHECK_EQ(swing_of_steps(100 * MS, 300 * MS, 0, ruled_out), 0);
	CHECK_EQ(swing_of_steps(100 * MS, 300 * MS, 0, (struct swing_part){}), 0);
	CHECK_EQ(swing_of_steps(100 * MS, 1000 * MS, 0, costly), 0);
	CHECK_EQ(swing_of_steps(100 * MS, 100 * MS, 150 * MS, costly), 0);
}

/* The swing after twelve steps of 100 ms. One in so many loses a segment at this height. */
static u32 swing_of_lossy_steps(u32 one_in, u32 lost_at_us)
{
	struct path m = path_at(50 * MS);

	for (u32 i = 0; i < 12; i++) {
		feed_with(&m, 300 * MS, 150 * MS, (struct part){ .swing = costly });
		if (i % one_in == 0)
			swing_lose(&m.swing, lost_at_us);
		feed(&m, 100 * MS, 50 * MS, false);
	}
	return m.swing.height_us;
}

TEST(a_top_at_which_segments_keep_being_lost_is_a_full_buffer_and_no_swing)
{
	CHECK_EQ(swing_of_lossy_steps(SWING_FULL_EXCURSIONS, 100 * MS), 0);
	CHECK_RANGE(swing_of_lossy_steps(1, 50 * MS), 85 * MS, 100 * MS);
	CHECK_RANGE(swing_of_lossy_steps(12, 100 * MS), 85 * MS, 100 * MS);
}

/* The link delivers so many segments a second, at this delay. A reading takes 50 ms. */
static void carry(struct unsteady *u, struct path *m, u32 for_us, u32 segments, u32 delay_us,
		  bool draining)
{
	struct reading r = { .delivered = RATE(segments), .span_us = 50 * MS };
	struct sample x = sample_at(0, delay_us);

	for (u32 t = 10 * MS; t <= for_us; t += 10 * MS) {
		path_add(m, &p, &x, (struct part){});
		unsteady_add(u, m, &p, &x, draining);
		if (t % r.span_us == 0)
			unsteady_read(u, m, &p, &x, &r);
	}
}

/* Whether the link is unsteady after 2000 segments a second at 50 ms, a dip with a drain, and what follows. */
static bool unsteady_after(u32 dip_us, u32 dip_delay_us, u32 then_segments, u32 then_delay_us,
			   u32 then_us)
{
	struct path m = path_at(50 * MS);
	struct unsteady u = {};

	carry(&u, &m, 2000 * MS, 2000, 50 * MS, false);
	carry(&u, &m, dip_us, 1000, dip_delay_us, true);
	carry(&u, &m, then_us, then_segments, then_delay_us, false);
	return u.for_ms;
}

/* The same if no drain runs, and the queue then goes. */
static bool unsteady_undrained(u32 floor_us, u32 dip_us, u32 then_segments)
{
	struct path m = path_at(floor_us);
	struct unsteady u = {};

	carry(&u, &m, 2000 * MS, 2000, floor_us, false);
	carry(&u, &m, dip_us, 1000, floor_us + 50 * MS, false);
	carry(&u, &m, 200 * MS, then_segments, floor_us, false);
	return u.for_ms;
}

TEST(a_queue_that_goes_by_itself_ends_a_lapse_which_on_a_long_path_may_be_brief)
{
	CHECK(unsteady_undrained(40 * MS, 200 * MS, 1000));
	CHECK(!unsteady_undrained(40 * MS, 50 * MS, 2000));
	CHECK(unsteady_undrained(400 * MS, 50 * MS, 2000));
}

TEST(a_link_that_lapses_and_comes_back_is_unsteady_for_a_while)
{
	CHECK(unsteady_after(200 * MS, 100 * MS, 2000, 50 * MS, 200 * MS));
	CHECK(!unsteady_after(200 * MS, 100 * MS, 2000, 50 * MS, 5000 * MS));
}

/* For how long a link is unsteady after half of its rate, with such a queue and no drain. */
static u32 unsteady_ms(u32 dip_us, u32 queue_us)
{
	struct path m = path_at(50 * MS);
	struct unsteady u = {};

	carry(&u, &m, 2000 * MS, 2000, 50 * MS, false);
	carry(&u, &m, dip_us, 1000, 50 * MS + queue_us, false);
	carry(&u, &m, 50 * MS, 2000, 50 * MS, false);
	return u.for_ms;
}

TEST(a_lapse_that_lasts_as_long_as_a_crowds_hold_counts_by_the_height_of_its_leap)
{
	CHECK_EQ(unsteady_ms(200 * MS, 25 * MS), 4000);
	CHECK_RANGE(unsteady_ms(600 * MS, 25 * MS), 500, 1200);
	CHECK_RANGE(unsteady_ms(600 * MS, 100 * MS), 5000, 7000);
}

TEST(a_newcomer_a_spike_and_our_own_restraint_are_no_lapse)
{
	/* The share stays lower, or comes back only by queueing. */
	CHECK(!unsteady_after(200 * MS, 100 * MS, 1000, 50 * MS, 3000 * MS));
	CHECK(!unsteady_after(200 * MS, 100 * MS, 2000, 80 * MS, 3000 * MS));
	CHECK(!unsteady_after(50 * MS, 100 * MS, 2000, 50 * MS, 200 * MS));
	CHECK(!unsteady_after(200 * MS, 50 * MS, 2000, 50 * MS, 200 * MS));
}

TEST(a_shortfall_that_outlasts_its_queue_is_no_lapse)
{
	struct path m = path_at(50 * MS);
	struct unsteady u = {};

	carry(&u, &m, 2000 * MS, 2000, 50 * MS, false);
	carry(&u, &m, 50 * MS, 1500, 100 * MS, false);
	carry(&u, &m, 1000 * MS, 1500, 50 * MS, false);
	carry(&u, &m, 200 * MS, 2000, 50 * MS, false);
	CHECK_EQ(u.for_ms, 0);
}

/* Whether a flow that gets so many segments a second takes a queue for a lapse by its delay alone. */
static bool unsteady_by_delay(u32 segments, u32 queue_us, u32 for_us, bool undrained)
{
	struct unsteady u = { .usual = RATE(segments) };
	struct path m = path_at(50 * MS);

	for (u32 t = 0; t < for_us + 100 * MS; t += 10 * MS) {
		struct sample x = sample_at(0, 50 * MS + (t < for_us ? queue_us : 0));

		path_add(&m, &p, &x, (struct part){});
		unsteady_add(&u, &m, &p, &x, false);
		unsteady_watch(&u, &m, &p, &x, u.usual, undrained);
	}
	return u.for_ms;
}

TEST(a_slow_flow_sees_a_brief_lapse_in_the_delay)
{
	CHECK(unsteady_by_delay(200, 40 * MS, 100 * MS, true));
	/* A fast flow has its readings. */
	CHECK(!unsteady_by_delay(2000, 40 * MS, 100 * MS, true));
	/* Its own drain, three of its segments, and a queue as lasting as a cycle's are none. */
	CHECK(!unsteady_by_delay(200, 40 * MS, 100 * MS, false));
	CHECK(!unsteady_by_delay(50, 40 * MS, 100 * MS, true));
	CHECK(!unsteady_by_delay(200, 40 * MS, 500 * MS, true));
}

/* What becomes of a rate in 30 ms, of 1000. */
static double tracked_at(u32 segments, u32 queue_us)
{
	struct path m = path_at(50 * MS);

	feed(&m, 100 * MS, 50 * MS + queue_us, false);
	return 1000.0 * track_rate(&m, &p, RATE(segments), 30 * MS) / RATE(segments);
}

static double tracked(u32 queue_us)
{
	return tracked_at(500, queue_us);
}

TEST(a_fast_flow_that_tracks_gains_a_smaller_share_and_gives_up_the_same)
{
	CHECK_NEAR(tracked_at(16 * 1667, 0), 1012.5, 0.1);
	CHECK_NEAR(tracked_at(16 * 1667, 30 * MS), 985, 0.1);
}

TEST(tracking_drifts_by_a_bounded_share_however_tall_the_queue)
{
	CHECK_NEAR(tracked(0), 1025, 0.1);
	CHECK_NEAR(tracked(4 * MS), 1000, 0.1);
	CHECK_NEAR(tracked(30 * MS), 985, 0.1);
	CHECK_NEAR(tracked(3000 * MS), 985, 0.1);
}

/* 2000 segments a second go into a link that carries this many. */
static struct meter meter_behind_a_link(u32 capacity)
{
	struct path m = path_at(50 * MS);
	struct cc_flow f = { .delivered = -5U };
	struct sample x = sample_at(EPOCH_US, 50 * MS);
	struct meter t = {};

	meter_restart(&t, &m, &f, &x);
	f.delivered += 20;
	x = sample_at(EPOCH_US + 10 * MS, 40 * MS + 20 * CC_US_PER_S / capacity);
	CHECK(!meter_read(&t, &m, &f, &x, 40 * MS));
	f.delivered += 80;
	x = sample_at(EPOCH_US + 50 * MS, 100 * CC_US_PER_S / capacity);
	CHECK(meter_read(&t, &m, &f, &x, 40 * MS));
	return t;
}

TEST(the_meter_tells_a_link_that_falls_behind)
{
	struct meter t = meter_behind_a_link(1000);

	CHECK_EQ(t.reading.delivered, RATE(1000));
	CHECK_EQ(t.reading.sent, RATE(2000));
	CHECK(meter_behind(&t, 10));
	t = meter_behind_a_link(2000);
	CHECK(!meter_behind(&t, 10));
}

TEST(acks_that_catch_up_prove_no_more_than_was_sent)
{
	struct meter t = meter_behind_a_link(2500);

	CHECK_EQ(t.reading.delivered, RATE(2500));
	CHECK_EQ(meter_proven(&t), RATE(2000));
}

/*
 * One experiment on a floor of 50 ms. The delay is before_us, then during_us for
 * an RTT from the pulse on, then after_us.
 */
static enum drain_verdict experiment(struct drain *d, struct path *m, u32 before_us, u32 during_us,
				     u32 after_us)
{
	struct cc_flow f = { .now_us = EPOCH_US, .in_flight = before_us / MS };
	struct sample x = sample_at(EPOCH_US, before_us);

	feed(m, 1000 * MS, before_us, false);
	d->sharpest_us = 0;
	drain_begin(d, m, &p, &f, drain_top_us(m, &f, &x, RATE(1000)));
	for (u32 t = 10 * MS; t < cc_max(800 * MS, 3 * before_us); t += 10 * MS) {
		drain_end_pulse(d, EPOCH_US + t);
		x = sample_at(EPOCH_US + t,
			      d->since_us < before_us - 10 * MS ? during_us : after_us);
		path_add(m, &p, &x, (struct part){});
		drain_watch(d, m, true);
		drain_add(d, &x);
	}
	CHECK(drain_answered(d, m, &p));
	return drain_conclude(d, m, &p, false);
}

TEST(a_queue_that_falls_and_stays_down_is_ours)
{
	struct path m = path_at(50 * MS);
	struct drain d = {};

	CHECK_EQ(experiment(&d, &m, 63 * MS, 50 * MS, 50 * MS), DRAIN_OURS);
	CHECK_EQ(m.floor_us, 50 * MS);
}

TEST(a_delay_that_takes_no_notice_is_the_new_floor)
{
	struct path m = path_at(50 * MS);
	struct drain d = {};

	CHECK_EQ(experiment(&d, &m, 90 * MS, 90 * MS, 90 * MS), DRAIN_PATH);
	CHECK_NEAR(m.floor_us, 90 * MS, 100);
	CHECK_EQ(m.base_us, 50 * MS);
}

TEST(a_tall_delay_is_the_new_floor_only_if_it_stands_still)
{
	struct path crowded = path_at(50 * MS), rerouted = crowded, wandering = crowded;
	struct drain d = {};

	CHECK_EQ(experiment(&d, &crowded, 250 * MS, 320 * MS, 320 * MS), DRAIN_OURS);
	CHECK_EQ(crowded.floor_us, 50 * MS);
	CHECK_EQ(experiment(&d, &rerouted, 320 * MS, 320 * MS, 320 * MS), DRAIN_PATH);
	CHECK_NEAR(rerouted.floor_us, 320 * MS, 100);
	CHECK_EQ(experiment(&d, &wandering, 120 * MS, 190 * MS, 190 * MS), DRAIN_PATH);
	CHECK_NEAR(wandering.floor_us, 120 * MS, 100);
}

TEST(a_flow_that_yields_keeps_less_on_a_slow_link)
{
	struct synctcp_params fair = p;
	struct flow fast = { .meter.best = RATE(1000) }, slow = { .meter.best = RATE(100) };
	struct flow unknown = {};

	fair.coexist = SYNCTCP_FAIR;
	CHECK_EQ(legacy_most_wnd(&fast, &p), 12 * SEGMENT);
	CHECK_EQ(legacy_most_wnd(&slow, &p), 7 * SEGMENT);
	CHECK_EQ(legacy_most_wnd(&unknown, &p), FLOW_MIN_CONTESTED_WND);
	CHECK_EQ(legacy_most_wnd(&slow, &fair), MAX_SEGMENTS);
}

TEST(a_fall_within_the_roughness_is_ours_only_if_the_queue_went)
{
	struct path m = path_at(50 * MS);
	struct drain d = {
		.floor_us = 50 * MS, .before_us = 80 * MS, .low_us = 70 * MS, .sharpest_us = 10 * MS
	};

	CHECK(drain_fell(&d, &m, &p));
	m.roughness.fall_us = 3 * MS;
	CHECK(!drain_fell(&d, &m, &p));
	d.low_us = 55 * MS;
	CHECK(drain_fell(&d, &m, &p));
}

TEST(a_longer_route_with_our_queue_on_it_is_both)
{
	struct path m = path_at(50 * MS);
	struct drain d = {};

	CHECK_EQ(experiment(&d, &m, 105 * MS, 90 * MS, 90 * MS), DRAIN_OURS);
	CHECK_EQ(m.floor_us, 90 * MS);
}

TEST(a_queue_that_dips_and_returns_twice_is_a_rivals)
{
	struct path m = path_at(50 * MS);
	struct drain d = {};

	CHECK_EQ(experiment(&d, &m, 140 * MS, 135 * MS, 141 * MS), DRAIN_DIP);
	CHECK_EQ(experiment(&d, &m, 145 * MS, 140 * MS, 146 * MS), DRAIN_RIVAL);
	CHECK_EQ(m.floor_us, 50 * MS);
}

/* The verdict on a contested flow's drain of 100 ms of queue, which came back. */
static enum drain_verdict verdict_in_contest(u32 left_us, u32 coexist)
{
	struct drain d = { .dips = DRAIN_MAX_DIPS, .before_us = 150 * MS, .after_us = 150 * MS };
	struct path m = path_at(50 * MS);
	struct synctcp_params named = p;

	named.coexist = coexist;
	d.low_us = d.bottom_sum_us = 50 * MS + left_us;
	return drain_conclude(&d, &m, &named, true);
}

TEST(flows_that_yield_and_drain_most_of_the_queue_have_no_rival)
{
	CHECK_EQ(verdict_in_contest(20 * MS, SYNCTCP_YIELD), DRAIN_DIP);
	CHECK_EQ(verdict_in_contest(70 * MS, SYNCTCP_YIELD), DRAIN_RIVAL);
	CHECK_EQ(verdict_in_contest(20 * MS, SYNCTCP_FAIR), DRAIN_RIVAL);
}

TEST(a_dip_now_and_then_is_noise)
{
	struct path m = path_at(50 * MS);
	struct drain d = {};

	for (int i = 0; i < 5; i++) {
		CHECK_EQ(experiment(&d, &m, 140 * MS, 135 * MS, 141 * MS), DRAIN_DIP);
		CHECK_EQ(experiment(&d, &m, 140 * MS, 140 * MS, 140 * MS), DRAIN_PATH);
	}
}

TEST(a_queue_that_keeps_growing_clears_no_suspicion_and_is_never_the_base)
{
	struct path m = path_at(50 * MS);
	struct drain d = {};

	CHECK_EQ(experiment(&d, &m, 100 * MS, 95 * MS, 101 * MS), DRAIN_DIP);
	for (u32 delay_us = 110 * MS; delay_us < 160 * MS; delay_us += 10 * MS)
		experiment(&d, &m, delay_us, delay_us, delay_us + 5 * MS);
	CHECK_EQ(m.base_us, 50 * MS);
	CHECK_EQ(experiment(&d, &m, 170 * MS, 165 * MS, 171 * MS), DRAIN_RIVAL);
}

/* Returns how many times a flow of 3000 segments a second is told of congestion. */
static u32 alarms(struct loss *l, u32 segments, u32 per_mille, bool blameless)
{
	u32 count = 0;

	while (segments--) {
		struct losses n = { .lost = random_between(0, 999) < per_mille,
				    .sent = 1,
				    .rate = RATE(3000),
				    .blameless = blameless };

		count += loss_add(l, &p, &n);
	}
	return count;
}

TEST(on_a_clean_path_the_first_loss_is_congestion)
{
	struct loss l = {};

	CHECK_EQ(alarms(&l, 5000, 0, true), 0);
	CHECK_EQ(alarms(&l, 1, 1000, false), 1);
}

TEST(loss_that_outlasts_a_cut_is_background_and_more_is_not)
{
	for (u32 per_mille = 2; per_mille <= 32; per_mille *= 4) {
		struct loss l = {};

		alarms(&l, 20000, per_mille, true);
		CHECK_NEAR(l.background * 1000.0 / WHOLE, per_mille, per_mille * 0.5);
		CHECK_EQ(alarms(&l, 30000, per_mille, false), 0);
		CHECK(alarms(&l, 3000, per_mille + 100, false) > 0);
	}
}

TEST(heavy_loss_is_congestion_whoever_causes_it)
{
	struct loss l = {};

	alarms(&l, 4000, 120, true);
	CHECK(loss_heavy(&l, &p));
	CHECK(alarms(&l, 4, 1000, true) > 0);
}

TEST(one_burst_is_heavy_loss_only_at_a_low_rate_or_in_a_start)
{
	struct losses burst = { .lost = 50, .sent = 100, .rate = RATE(300) };
	struct loss slow = {}, fast = {}, starting = {};

	loss_add(&slow, &p, &burst);
	burst.rate = RATE(30000);
	loss_add(&fast, &p, &burst);
	burst.doubling = true;
	loss_add(&starting, &p, &burst);
	CHECK(loss_heavy(&slow, &p));
	CHECK(!loss_heavy(&fast, &p));
	CHECK(loss_heavy(&starting, &p));
}

TEST(a_mean_that_is_still_heavy_does_not_cut_again_for_one_loss)
{
	struct loss l = {};

	alarms(&l, 2000, 200, true);
	alarms(&l, 50, 0, true);
	CHECK(loss_heavy(&l, &p));
	CHECK_EQ(alarms(&l, 1, 1000, true), 0);
}

TEST(a_burst_with_room_in_the_buffer_is_no_congestion)
{
	struct losses burst = { .lost = 10, .sent = 100, .rate = RATE(300) };

	CHECK(loss_add(&(struct loss){}, &p, &burst));
	burst.excused = true;
	CHECK(!loss_add(&(struct loss){}, &p, &burst));
	/* So many that still count after blame_lost() are heavy loss, which nothing excuses. */
	burst.lost = 50;
	CHECK(loss_add(&(struct loss){}, &p, &burst));
}

TEST(a_run_of_losses_counts_as_one_or_two_and_scattered_ones_all_count)
{
	CHECK_EQ(blame_lost(&(struct cc_ack){ .lost = 40, .acked = 1 }), 2);
	CHECK_EQ(blame_lost(&(struct cc_ack){ .lost = 5, .acked = 40 }), 5);
	CHECK_EQ(blame_lost(&(struct cc_ack){ .lost = 40 }), 1);
}

/* Thirteen milliseconds of queue came of growth by so much. */
static u32 levelled(u32 rate, u32 added)
{
	struct growth g = { .marked = rate - added, .seen = rate };
	struct path m = path_at(50 * MS);

	feed(&m, 1000 * MS, 63 * MS, true);
	return growth_level(&g, &m, &p, rate, rate);
}

TEST(flows_that_added_the_same_move_towards_the_same_share)
{
	struct path m = path_at(50 * MS);
	u32 added = cc_scale(RATE(3000), 13 * MS - growth_mark_us(&p), path_loop_us(&m));
	u32 small = levelled(RATE(1500), added), large = levelled(RATE(4500), added);

	CHECK_NEAR(levelled(RATE(3000), added), RATE(3000), 0);
	CHECK_RANGE(small, RATE(2000), RATE(2500));
	CHECK_RANGE(large, RATE(3500), RATE(4000));
	CHECK_NEAR(small + large, RATE(6000), RATE(120));
}

TEST(no_climb_goes_on_past_the_mark)
{
	struct path m = path_at(500 * MS);
	struct growth g = { .climb = RATE(600) };

	feed(&m, 100 * MS, 500 * MS, false);
	CHECK(growth_climb(&g, &m, &p, RATE(1000), RATE(1000), 10 * MS, 0) > 0);
	feed(&m, 100 * MS, 500 * MS + growth_mark_us(&p), false);
	CHECK_EQ(growth_climb(&g, &m, &p, RATE(1000), RATE(1000), 10 * MS, 0), 0);
}

TEST(a_rough_path_has_room_up_to_its_roughness)
{
	struct path m = path_at(50 * MS);

	feed(&m, 100 * MS, 53 * MS, false);
	CHECK(!growth_has_room(&m, &p));
	m.roughness.fall_us = 5 * MS;
	CHECK(growth_has_room(&m, &p));
}

/* From 5 ms above a floor of 200 ms. */
static u32 unnoticed_us(u32 grown_rate, u32 risen_us, u32 rough_us)
{
	struct path m = path_at(200 * MS);
	struct growth g = { .seen = RATE(10000) };

	m.roughness.fall_us = rough_us;
	m.smooth_us = 205 * MS;
	CHECK_EQ(growth_unnoticed_us(&g, &m, &p), 0);
	g.seen = grown_rate;
	m.smooth_us += risen_us;
	return growth_unnoticed_us(&g, &m, &p);
}

TEST(a_rough_delay_that_takes_no_notice_of_growth_is_the_paths)
{
	/* The rise meanwhile may be the beginning of a queue, and is left out. */
	CHECK_EQ(unnoticed_us(RATE(10700), 1 * MS, 2 * MS), 5 * MS);
	CHECK_EQ(unnoticed_us(RATE(10700), 5 * MS, 2 * MS), 0);
	CHECK_EQ(unnoticed_us(RATE(10400), 1 * MS, 2 * MS), 0);
	CHECK_EQ(unnoticed_us(RATE(10700), 1 * MS, 0), 0);
}

TEST(a_climb_stays_within_reach_of_what_is_delivered)
{
	struct path m = path_at(50 * MS);
	struct growth g = {};
	u32 rate = RATE(1000), steps = 0;

	/* The link keeps up: ten times the rate in under three seconds. */
	for (; rate < RATE(10000); steps++)
		rate += growth_climb(&g, &m, &p, rate, rate, 10 * MS, CC_US_PER_S);
	CHECK_RANGE(steps, 50, 300);
	/* It does not, and the queue is slow to show. */
	for (int i = 0; i < 500; i++)
		rate += growth_climb(&g, &m, &p, rate, RATE(10000), 10 * MS, CC_US_PER_S);
	CHECK_RANGE(rate, RATE(10000), RATE(14500));
}

TEST(a_climb_spurts_only_past_the_known_limit)
{
	struct path m = path_at(50 * MS);
	struct growth at = { .known = RATE(1200), .seen = RATE(1200) };
	struct growth past = { .known = RATE(1000), .seen = RATE(1200) };

	CHECK_EQ(growth_climb(&at, &m, &p, RATE(1200), RATE(1200), 10 * MS, 0), 0);
	CHECK(growth_climb(&past, &m, &p, RATE(1200), RATE(1200), 10 * MS, 0) > RATE(5));
}

TEST(rate_is_recalled_only_after_a_tall_queue_took_much_of_it)
{
	struct path m = path_at(50 * MS);
	struct recall r = { .carried = RATE(1000) };

	CHECK(!recall_is_due(&r, &m, &p, RATE(500)));
	r.tall = true;
	CHECK(!recall_is_due(&r, &m, &p, RATE(900)));
	CHECK(recall_is_due(&r, &m, &p, RATE(500)));
	CHECK_RANGE(recall_rate(&r), RATE(1000), RATE(1100));
	CHECK(!recall_is_due(&r, &m, &p, RATE(500)));
}

TEST(the_cubic_window_is_that_of_rfc_9438)
{
	struct cubic c = {};
	u32 wnd = cubic_reduce(&c, 1000 * SEGMENT, CUBIC_CUT, SEGMENT);
	double k = cbrt(300 / 0.4);

	CHECK_NEAR((double)wnd / SEGMENT, 700, 0.1);
	for (u32 t_ms = 100; t_ms <= 15000; t_ms += 100) {
		wnd = cubic_increase(&c, wnd, wnd / SEGMENT, 100 * MS);
		c.t_us += 100 * MS;
		CHECK_NEAR((double)wnd / SEGMENT, 1000 + 0.4 * pow(t_ms / 1e3 - k, 3), 4);
	}
}

TEST(a_small_cut_of_a_small_window_lasts)
{
	for (u32 peak = 5; peak < 60; peak++) {
		struct cubic c = {};
		u32 cut = cubic_reduce(&c, peak * SEGMENT, WHOLE / 11, SEGMENT), wnd = cut;

		for (int rtts = 0; rtts < 3; rtts++, c.t_us += 10 * MS)
			wnd = cubic_increase(&c, wnd, wnd / SEGMENT, 10 * MS);
		CHECK_RANGE(wnd, cut, cut + SEGMENT / 2);
		CHECK(wnd < (peak - 1) * SEGMENT);
		CHECK(wnd / SEGMENT <= peak * 10 / 11);
	}
}

TEST(a_window_under_a_pair_is_still_cut_and_grows_again)
{
	struct cubic c = {};
	u32 wnd = cubic_reduce(&c, 2 * SEGMENT, CUBIC_CUT, SEGMENT / 2);

	CHECK_NEAR((double)wnd / SEGMENT, 1.4, 0.01);
	for (int i = 0; i < 5; i++)
		wnd = cubic_reduce(&c, wnd, CUBIC_CUT, SEGMENT / 2);
	CHECK_EQ(wnd, SEGMENT / 2);
	for (int acks = 0; acks < 10; acks++)
		wnd = cubic_increase(&c, wnd, 1, MS);
	CHECK_RANGE(wnd, 2 * SEGMENT, 4 * SEGMENT);
}

TEST(the_largest_cubic_window_does_not_wrap)
{
	struct cubic c = {};
	u32 wnd = cubic_reduce(&c, MAX_SEGMENTS, CUBIC_CUT, SEGMENT);

	for (; c.t_us < 600 * CC_US_PER_S; c.t_us += CC_US_PER_S) {
		u32 before = wnd;

		wnd = cubic_increase(&c, wnd, ~0U, CC_US_PER_S);
		CHECK_RANGE(wnd, before, MAX_SEGMENTS);
	}
	CHECK_EQ(wnd, MAX_SEGMENTS);
}

TEST(a_leap_from_an_empty_buffer_is_a_burst_if_no_rtt_fits_in_the_window)
{
	struct path far = path_at(40 * MS), near = path_at(2 * MS);
	struct sample late = sample_at(0, 43 * MS), soon = sample_at(0, 5 * MS);

	CHECK(blame_burst(&far, &p, &late, far.floor_us));
	CHECK(!blame_burst(&near, &p, &soon, near.floor_us));
	feed(&far, 50 * MS, 41 * MS, true);
	CHECK(!blame_burst(&far, &p, &late, far.floor_us));
}
