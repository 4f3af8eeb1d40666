// SPDX-License-Identifier: MIT OR GPL-2.0-only
//go:build ignore

/* What pauses a start, what ends it, and when it is tried again. */
#include "../test/path_script.h"

#include "legacy.h"

#define FLOOR_US (50 * MS)
#define LONG_PAUSE_US (300 * MS)

/* Rates are in segments a second. */
static struct meter reading_of(u32 sent, u32 delivered, u32 best)
{
	return (struct meter){ .reading = { .sent = RATE(sent), .delivered = RATE(delivered) },
			       .best = RATE(best) };
}

static bool ends(struct meter t, u32 queue_us, u32 wnd, u32 paused_us)
{
	struct path m = path_at(FLOOR_US);
	struct start g = { .wnd = wnd, .paused_us = paused_us };

	return start_is_over(&g, &m, &t, &p, queue_us);
}

TEST(a_short_queue_ends_the_start_at_once_if_the_link_is_behind_at_its_best_rate)
{
	CHECK(ends(reading_of(4000, 2000, 2000), 5 * MS, 200, 0));
	CHECK(!ends(reading_of(4000, 2000, 2000), 3 * MS, 200, 0));
	/* A delay that drifts upwards, one segment that came late, and a train. */
	CHECK(!ends(reading_of(2400, 2000, 2000), 20 * MS, 200, 0));
	CHECK(!ends(reading_of(4000, 2000, 3000), 20 * MS, 200, 0));
	CHECK(!ends(reading_of(4000, 2000, 2000), 5 * MS, 90, 0));
}

TEST(any_other_queue_must_be_tall_or_outlast_the_pause_of_a_large_window)
{
	struct meter t = reading_of(500, 500, 2000);

	CHECK(ends(t, 40 * MS, 30, 0));
	CHECK(!ends(t, 30 * MS, 30, LONG_PAUSE_US));
	CHECK(!ends(t, 10 * MS, 200, 0));
	CHECK(ends(t, 10 * MS, 200, LONG_PAUSE_US));
	CHECK(!ends(t, 3 * MS, 200, LONG_PAUSE_US));
}

TEST(a_queue_that_is_most_of_the_rtt_ends_the_start_before_a_small_window_doubles_it)
{
	struct path m = path_at(3 * MS);
	struct meter steady = reading_of(600, 600, 600), slow = reading_of(300, 300, 600);
	struct start first = { .wnd = 16 }, again = { .wnd = 16, .former_rate = RATE(600) };

	CHECK(start_is_over(&again, &m, &steady, &p, 20 * MS));
	CHECK(!start_is_over(&again, &m, &slow, &p, 20 * MS));
	CHECK(!start_is_over(&first, &m, &steady, &p, 20 * MS));
	first.paused_us = LONG_PAUSE_US;
	CHECK(start_is_over(&first, &m, &steady, &p, 20 * MS));
}

TEST(after_a_loss_a_lower_queue_ends_the_start)
{
	struct path m = path_at(FLOOR_US);
	struct meter t = reading_of(500, 500, 2000);
	struct start g = { .wnd = 30, .lossy = true };

	CHECK(start_is_over(&g, &m, &t, &p, 30 * MS));
	CHECK(!start_is_over(&g, &m, &t, &p, 20 * MS));
}

TEST(a_start_ends_at_a_rate_between_half_a_window_and_a_window_an_rtt)
{
	struct meter gap = reading_of(100, 100, 0), even = reading_of(1500, 750, 0);
	struct meter train = reading_of(8000, 4000, 0);
	struct start g = { .wnd = 100 };

	CHECK_EQ(start_share(&g, &gap, 100 * MS), RATE(500));
	CHECK_EQ(start_share(&g, &even, 100 * MS), RATE(750));
	CHECK_EQ(start_share(&g, &train, 100 * MS), RATE(900));
}

/* Its window is 200 segments, and its latest sample had this queue. */
static struct flow starting_flow(u32 queue_us, u32 best)
{
	return (struct flow){ .path = path_at(FLOOR_US),
			      .sampler.sample = sample_at(0, FLOOR_US + queue_us),
			      .meter.best = RATE(best),
			      .wnd = segments_of(200) };
}

TEST(a_short_queue_does_not_pause_a_window_that_the_link_has_carried)
{
	struct flow fits = starting_flow(3 * MS, 5000), beyond = starting_flow(3 * MS, 3000);
	struct flow tall = starting_flow(p.th_qd, 5000);

	CHECK(legacy_start_grows(&fits, &p));
	CHECK(!legacy_start_grows(&beyond, &p));
	CHECK(!legacy_start_grows(&tall, &p));
}

TEST(a_pause_lasts_only_for_a_while_and_counts_from_its_first_sample)
{
	struct flow s = starting_flow(3 * MS, 0);
	struct cc_flow f = {};

	s.sampler.sample.elapsed_us = LONG_PAUSE_US;
	legacy_start(&s, &p, &f);
	CHECK(!legacy_start_grows(&s, &p));
	s.sampler.sample.elapsed_us = 50 * MS;
	legacy_start(&s, &p, &f);
	CHECK(!legacy_start_grows(&s, &p));
	s.sampler.sample.elapsed_us = LONG_PAUSE_US - 50 * MS;
	legacy_start(&s, &p, &f);
	CHECK(legacy_start_grows(&s, &p));
}

TEST(a_small_window_pauses_sooner_when_the_flow_had_a_rate_before)
{
	struct path m = path_at(1 * MS);
	struct sample x = sample_at(0, 1 * MS + p.th_qd * 3 / 4);

	CHECK(!start_sees_queue(&(struct start){ .wnd = 20 }, &m, &p, &x));
	CHECK(start_sees_queue(&(struct start){ .wnd = 20, .former_rate = RATE(2000) }, &m, &p,
			       &x));
}

/* Its start ended at 1000 segments a second, and its drain began 40 ms above the floor. */
static struct flow misled_flow(void)
{
	struct flow s = { .path = path_at(100 * MS), .meter.best = RATE(2000) };

	s.rate = retry_judge(&s, RATE(1000));
	s.regime = REGIME_CYCLE;
	s.drain.before_us = 140 * MS;
	return s;
}

static bool retries_after(struct flow *s, enum drain_verdict verdict)
{
	retry_note_verdict(s, verdict);
	return retry_is_due(s, &p, verdict);
}

TEST(a_start_is_in_doubt_until_drains_have_found_our_queue)
{
	struct flow s = misled_flow();

	CHECK(!retries_after(&s, DRAIN_OURS));
	CHECK(retries_after(&s, DRAIN_PATH));
	CHECK(!retries_after(&s, DRAIN_OURS));
	CHECK(!retries_after(&s, DRAIN_OURS));
	CHECK(!retries_after(&s, DRAIN_PATH));
}

TEST(jitter_brings_a_retry_unless_the_drain_test_is_off)
{
	struct synctcp_params off = p;
	struct flow s = misled_flow();

	off.drain_test = 0;
	s.path.roughness.zigzag_us = 2 * ROUGHNESS_JITTER_US;
	CHECK(retry_is_due(&s, &p, DRAIN_OURS));
	CHECK(!retry_is_due(&s, &off, DRAIN_OURS));
}

TEST(a_small_window_is_retried_only_in_jitter)
{
	struct flow s = misled_flow();

	s.rate = RATE(100);
	CHECK(!retry_is_due(&s, &p, DRAIN_PATH));
	s.path.roughness.zigzag_us = 2 * ROUGHNESS_JITTER_US;
	CHECK(retry_is_due(&s, &p, DRAIN_PATH));
}

TEST(a_flow_that_has_lost_is_retried_only_in_jitter)
{
	struct flow s = misled_flow();

	s.loss.overall = (WHOLE << 8) / 1000;
	CHECK(!retry_is_due(&s, &p, DRAIN_PATH));
	s.path.roughness.zigzag_us = 2 * ROUGHNESS_JITTER_US;
	CHECK(retry_is_due(&s, &p, DRAIN_PATH));
}

TEST(in_jitter_stray_losses_leave_a_start_in_doubt_but_an_overflow_or_a_mark_does_not)
{
	struct flow s = misled_flow(), marked;

	retry_note_cut(&s, &(struct cc_ack){ .lost = 1 });
	for (u32 i = 0; i < RETRY_STRAY_LOSSES; i++)
		backoff_count(&s, 1);
	CHECK(!retry_is_due(&s, &p, DRAIN_PATH));
	s.path.roughness.zigzag_us = 2 * ROUGHNESS_JITTER_US;
	CHECK(retry_is_due(&s, &p, DRAIN_PATH));
	marked = s;
	retry_note_cut(&marked, &(struct cc_ack){ .marked = true });
	CHECK(!retry_is_due(&marked, &p, DRAIN_PATH));
	backoff_count(&s, 1);
	CHECK(!retry_is_due(&s, &p, DRAIN_PATH));
}

TEST(a_run_of_losses_from_a_large_window_is_no_overflow)
{
	struct flow small = misled_flow(), large = misled_flow();

	small.rate = RATE(100);
	small.cycle.state = large.cycle.state = CC_STATE_EMPTYING;
	backoff_count(&small, 5);
	backoff_count(&large, 5);
	CHECK_EQ(small.drain.doubts, 0);
	CHECK_EQ(large.drain.doubts, RETRY_DOUBTS);
}

TEST(a_loss_that_ends_a_retry_takes_a_doubt_away)
{
	struct flow s = {};

	retry_note_cut(&s, &(struct cc_ack){ .lost = 1 });
	CHECK_EQ(s.drain.doubts, RETRY_DOUBTS);
	retry_note_cut(&s, &(struct cc_ack){ .lost = 1 });
	CHECK_EQ(s.drain.doubts, RETRY_DOUBTS - 1);
}

TEST(a_retry_excuses_the_misleading_delay_until_the_link_is_far_behind)
{
	struct flow s = misled_flow();
	struct cc_flow f = {};

	CHECK_EQ(retry_excused_us(&s), 0);
	retry_begin(&s, &f);
	CHECK_EQ(retry_excused_us(&s), 40 * MS);
	s.meter.reading = (struct reading){ .sent = RATE(8000), .delivered = RATE(4000) };
	CHECK_EQ(retry_excused_us(&s), 0);
	CHECK_EQ(retry_judge(&s, RATE(4000)), RATE(4000));
	CHECK_EQ(s.drain.doubts, 0);
}

TEST(a_retry_at_the_least_rate_begins_with_a_pair)
{
	struct flow s = { .path = path_at(MS), .rate = FLOW_MIN_RATE };
	struct cc_flow f = {};

	retry_begin(&s, &f);
	CHECK_EQ(flow_wnd(&s), CC_MIN_CWND);
}

TEST(the_overflow_that_ends_a_start_is_no_heavy_loss_and_no_swing)
{
	struct flow s = starting_flow(40 * MS, 2000);
	struct cc_flow f = {};

	backoff_heed(&s, &p, &f, &(struct cc_ack){ .lost = 150, .acked = 1 });
	CHECK_EQ(s.regime, REGIME_CYCLE);
	CHECK(!loss_heavy(&s.loss, &p));
	CHECK_EQ(s.path.swing.lost_ms, 40);
}

TEST(a_starts_overflow_of_a_short_buffer_stays_heavy_loss)
{
	struct flow s = starting_flow(5 * MS, 2000);
	struct cc_flow f = {};

	path_settle(&s.path, FLOOR_US + 5 * MS);
	backoff_heed(&s, &p, &f, &(struct cc_ack){ .lost = 150, .acked = 1 });
	CHECK_EQ(s.regime, REGIME_CYCLE);
	CHECK(loss_heavy(&s.loss, &p));
}

TEST(a_retry_that_gains_little_gives_it_back)
{
	struct flow s = misled_flow();
	struct cc_flow f = {};

	retry_begin(&s, &f);
	CHECK_EQ(retry_judge(&s, RATE(1500)), RATE(1000));
	CHECK_EQ(s.drain.doubts, RETRY_DOUBTS - 1);
}
