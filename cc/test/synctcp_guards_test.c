// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Each guard of the default profile on scripted ACKs, and the same with its switch off. */
#include "synctcp_script.h"

/* Runs the block that follows with the guard off, and then on. */
#define WITH_AND_WITHOUT(guard) for (u32 on = 0; use_default(), p.guard *= on, on <= 1; on++)

static double cut(void)
{
	return (double)s.last_cut / SYNCTCP_WHOLE;
}

/* ACKs for 10 ms, at a rate in segments a second. */
static void stream(u32 rtt_us, u32 per_second)
{
	deliver(10 * MS, (struct cc_ack){ .rtt_us = rtt_us, .acked = per_second / 100 });
}

/* The queue grows from the present one by this much a second, until the state changes. */
static u32 ramp(u32 from_us, u32 us_per_s)
{
	u32 rtt_us = from_us;

	for (u8 state = s.state; s.state == state; rtt_us += us_per_s / 100)
		sample(rtt_us);
	return rtt_us;
}

/* A whole cycle in which the RTT does not answer our reduction. */
static void fail_drain(u32 rtt_us)
{
	while (s.state != CC_STATE_EMPTYING)
		sample(rtt_us);
	samples_until_change(rtt_us);
}

static void start_contested(void)
{
	start_probing(400, 50 * MS);
	for (u32 i = 0; i < 4 && !s.contested; i++)
		fail_drain((90 + 5 * i) * MS);
}

TEST(min_filter_sees_through_bunched_acks)
{
	WITH_AND_WITHOUT(min_filter)
	{
		start_probing(100, 30 * MS);
		/* Every 20 ms a bunch, whose first ACK waited 20 ms and whose last did not. */
		for (int bunch = 0; bunch < 50; bunch++) {
			deliver(20 * MS, (struct cc_ack){ .rtt_us = 50 * MS, .acked = 2 });
			deliver(0, (struct cc_ack){ .rtt_us = 30 * MS, .acked = 2 });
		}
		CHECK_EQ(!(events & CC_EVENT_SIGNAL), on);
	}
}

TEST(min_filter_ignores_one_lucky_sample)
{
	use_default();
	start_probing(100, 50 * MS);
	sample(40 * MS);
	sample(50 * MS);
	CHECK_EQ(s.brtt_us, 49 * MS);
	samples(20 * MS, 40 * MS);
	CHECK_EQ(s.brtt_us, 40 * MS);
}

TEST(min_filter_takes_no_noise_from_a_slow_flows_own_pairs)
{
	WITH_AND_WITHOUT(min_filter)
	{
		/* 1 Mbit/s: a segment takes 12 ms, and the second of a pair waits for the first. */
		start_probing(5, 62 * MS);
		f.limit = CC_LIMIT_APPLICATION;
		for (u32 i = 0; i < 200; i++)
			deliver(12 * MS,
				(struct cc_ack){ .rtt_us = (62 + i % 2 * 12) * MS, .acked = 1 });
		CHECK_EQ(synctcp_margin_us(&s, &p) == 0, on);
	}
}

TEST(min_filter_still_samples_a_flow_that_pauses_between_pairs)
{
	use_default();
	start_probing(2, 50 * MS);
	s.wnd = SYNCTCP_ONE;
	for (int i = 0; i < 20; i++) {
		f.now_us += 110 * MS;
		synctcp_on_restart(&s, &p, &f);
		events = 0;
		deliver(50 * MS, (struct cc_ack){ .rtt_us = 50 * MS, .acked = 2 });
		CHECK(events & CC_EVENT_SAMPLE);
	}
}

TEST(noise_margin_covers_jitter_but_not_a_steady_queue)
{
	WITH_AND_WITHOUT(noise_margin)
	{
		start_probing(100, 50 * MS);
		for (int i = 0; i < 300; i++)
			sample((i % 2 ? 50 + i / 10 : 50) * MS);
		CHECK_EQ(!(events & CC_EVENT_SIGNAL), on);
		samples(3000 * MS, 64 * MS);
		CHECK(events & CC_EVENT_SIGNAL);
	}
}

TEST(ack_slack_widens_the_window_and_keeps_the_rate)
{
	WITH_AND_WITHOUT(ack_slack)
	{
		start_probing(100, 50 * MS);
		f.limit = CC_LIMIT_APPLICATION;
		deliver(5 * MS, (struct cc_ack){ .rtt_us = 90 * MS, .acked = 1 });
		deliver(5 * MS, (struct cc_ack){ .rtt_us = 50 * MS, .acked = 1 });
		/* 2000 segments a second for 90 ms, and a pair. */
		CHECK_NEAR(f.cwnd, on ? 182 : 100, 1);
		CHECK_NEAR(rate(), on ? 2000 : 2400, 1);
		samples(20000 * MS, 50 * MS);
		CHECK_NEAR(f.cwnd, on ? 142 : 100, 2);
	}
}

TEST(ack_slack_lets_a_crowded_flow_send_less_than_two_segments)
{
	use_default();
	start_probing(2, 1 * MS);
	for (int i = 0; i < 40; i++) {
		samples(100 * MS, 1 * MS);
		lose(10);
	}
	CHECK_NEAR(rate(), 10, 0.5);
	CHECK_EQ(f.cwnd, 4);
}

TEST(start_exit_takes_the_rate_that_the_queue_shows)
{
	WITH_AND_WITHOUT(start_exit)
	{
		start(800, CC_NO_SSTHRESH);
		stream(50 * MS, 10000);
		stream(53 * MS, 10000);
		CHECK_EQ(s.state, CC_STATE_LEGACY);
		stream(56 * MS, 10000);
		CHECK_EQ(s.state, on ? CC_STATE_EMPTYING : CC_STATE_LEGACY);
		if (on)
			CHECK_NEAR(wnd(), 700, 2);
	}
}

TEST(start_exit_stops_doubling_while_a_queue_rises_but_not_for_a_bunch)
{
	for (u32 bunch = 0; bunch <= 1; bunch++) {
		use_default();
		start(100, CC_NO_SSTHRESH);
		sample(50 * MS);
		for (u32 i = 0; i < 5; i++)
			deliver(1 * MS,
				(struct cc_ack){ .rtt_us = (bunch ? 63 - 2 * i : 55 + i) * MS,
						 .acked = 10 });
		CHECK_EQ(wnd(), bunch ? 151 : 111);
	}
}

TEST(the_losses_of_a_queue_that_start_exit_has_answered_do_not_count)
{
	use_default();
	start(800, CC_NO_SSTHRESH);
	for (u32 rtt_us = 50 * MS; s.state == CC_STATE_LEGACY; rtt_us += 10 * MS)
		stream(rtt_us, 10000);
	samples(110 * MS, 100 * MS);
	lose(50);
	CHECK(!(events & CC_EVENT_REDUCE_LOSS));
}

TEST(start_exit_passes_over_a_burst)
{
	use_default();
	start(800, CC_NO_SSTHRESH);
	for (int i = 0; i < 10; i++)
		stream(i % 2 ? 60 * MS : 50 * MS, 10000);
	CHECK_EQ(s.state, CC_STATE_LEGACY);
}

TEST(refill_finds_free_capacity_and_stops_at_its_end)
{
	WITH_AND_WITHOUT(refill)
	{
		start_probing(100, 50 * MS);
		for (int i = 0; i < 200 && rate() < 20000; i++)
			stream(50 * MS, rate());
		CHECK_EQ(rate() >= 20000, on);
		if (!on)
			continue;
		for (u32 i = 0; i < 3; i++)
			stream((53 + 3 * i) * MS, 15000);
		CHECK_NEAR(wnd() / 0.07, 15000, 150);
		CHECK(!s.surging);
	}
}

TEST(refill_stays_out_while_growth_raises_the_delay)
{
	use_default();
	start_probing(400, 50 * MS);
	for (double from = wnd(); s.state == CC_STATE_PROBING;) {
		sample(50 * MS + (wnd() - from) / 8000 * 1e6);
		CHECK(!s.surging);
	}
}

TEST(refill_drops_a_signal_whose_queue_vanishes)
{
	WITH_AND_WITHOUT(refill)
	{
		start_probing(400, 50 * MS);
		ramp(50 * MS, 10 * MS);
		sample(50 * MS);
		CHECK_EQ(s.state, on ? CC_STATE_PROBING : CC_STATE_WAITING);
	}
}

TEST(refill_keeps_the_average_through_a_dip)
{
	use_default();
	start_probing(400, 50 * MS);
	samples_until_change(70 * MS);
	samples(100 * MS, 70 * MS);
	sample(50 * MS);
	CHECK_EQ(s.state, CC_STATE_WAITING);
	samples_until_change(50 * MS);
	CHECK_EQ(s.state, CC_STATE_PROBING);
	CHECK_RANGE(synctcp_qd_us(&s, &p), 10 * MS, 12 * MS);
}

/* The growth in one T_win, early in Probing, at a steady queue. */
static double growth_at(u32 cwnd, u32 qd_us)
{
	double before;

	p.refill = p.min_filter = 0;
	start_probing(cwnd, 50 * MS);
	f.limit = CC_LIMIT_APPLICATION;
	samples(1000 * MS, 50 * MS + qd_us);
	f.limit = CC_LIMIT_NETWORK;
	before = wnd();
	samples(100 * MS, 50 * MS + qd_us);
	return wnd() - before;
}

TEST(even_growth_follows_the_queue_and_the_root_of_a_low_rate)
{
	WITH_AND_WITHOUT(even_growth)
	{
		CHECK_NEAR(growth_at(1000, 2 * MS), on ? 0.37 : 1, 0.02);
		CHECK_NEAR(growth_at(1000, 11 * MS), on ? 1.12 : 1, 0.02);
		/* 4 segments in 50 ms: about one in a queue of Th_qd, a tenth of a low rate. */
		CHECK_NEAR(growth_at(4, 11 * MS), on ? 0.28 : 1, 0.02);
	}
}

/* The rate after one cycle among flows that add as we do, on 10,000 segments a second. */
static double rate_after_cycle(u32 own_rate, u32 flows)
{
	double from;
	u32 rtt_us = 50 * MS;

	p.refill = 0;
	start_probing(own_rate / 20, rtt_us);
	for (from = wnd(); s.state != CC_STATE_EMPTYING; sample(rtt_us))
		if (s.state == CC_STATE_PROBING)
			rtt_us = 50 * MS + flows * (wnd() - from) / 10000 * 1e6;
	return wnd() / 0.07;
}

TEST(level_moves_towards_the_fair_share)
{
	WITH_AND_WITHOUT(level)
	{
		CHECK_RANGE(rate_after_cycle(2000, 2), on ? 3600 : 2300, on ? 4400 : 2500);
		CHECK_RANGE(rate_after_cycle(8000, 2), on ? 5800 : 7300, on ? 6600 : 7600);
		CHECK_RANGE(rate_after_cycle(5000, 2), 4800, 5100);
	}
}

TEST(level_distrusts_a_sudden_queue)
{
	double before;

	use_default();
	start_probing(400, 50 * MS);
	samples(300 * MS, 50 * MS);
	samples_until_change(80 * MS);
	before = wnd();
	samples_until_change(80 * MS);
	CHECK_NEAR(wnd() / before, 1 - cut(), 0.001);
}

TEST(level_distrusts_a_cycle_whose_queue_fell_back)
{
	for (u32 pause = 0; pause <= 1; pause++) {
		use_default();
		p.refill = 0;
		start_probing(400, 50 * MS);
		samples(1000 * MS, 56 * MS);
		samples(pause * 300 * MS, 50 * MS);
		ramp(56 * MS, 4 * MS);
		samples_until_change(62 * MS);
		CHECK_EQ(s.fair_wnd == 0, pause);
	}
}

TEST(loss_restraint_cuts_a_sixteenth_once_a_short_buffer_is_likely)
{
	use_default();
	start_probing(400, 200 * MS);
	f.limit = CC_LIMIT_APPLICATION;
	for (int i = 0; i < 2; i++) {
		samples(1000 * MS, 204 * MS);
		deliver(0, (struct cc_ack){ .acked = 1000 });
		lose(1);
		CHECK_NEAR(cut(), i ? 1.0 / 16 : 1.1 * 4 / 224, 0.001);
	}
}

TEST(catch_up_joins_a_reduction_whose_signal_it_missed)
{
	WITH_AND_WITHOUT(catch_up)
	{
		p.refill = 0;
		start_probing(400, 50 * MS);
		samples(1000 * MS, 61 * MS);
		samples(100 * MS, 56 * MS);
		CHECK_EQ(s.state, on ? CC_STATE_EMPTYING : CC_STATE_PROBING);
		if (on)
			CHECK_NEAR(cut(), 1.1 * 11 / 81, 0.002);
	}
}

TEST(catch_up_does_not_reduce_for_a_queue_that_is_long_gone)
{
	use_default();
	p.refill = 0;
	start_probing(400, 50 * MS);
	s.peak_us = 61 * MS;
	samples(1000 * MS, 50 * MS);
	CHECK_EQ(s.state, CC_STATE_PROBING);
}

TEST(refill_doubles_the_window_once_it_has_found_much_room)
{
	use_default();
	start_probing(400, 50 * MS);
	s.surging = true;
	s.anchor_wnd = s.wnd * 4 / 5;
	deliver(0, (struct cc_ack){ .acked = 100 });
	CHECK_NEAR(wnd(), 560 + 20, 0.1);
	s.anchor_wnd = s.wnd / 3;
	deliver(0, (struct cc_ack){ .acked = 100 });
	CHECK_NEAR(wnd(), 580 + 100, 0.1);
}

TEST(catch_up_reduces_in_full_after_a_late_signal)
{
	WITH_AND_WITHOUT(catch_up)
	{
		start_probing(400, 50 * MS);
		samples_until_change(63 * MS);
		samples(350 * MS, 63 * MS);
		samples_until_change(54 * MS);
		CHECK_NEAR(cut(), on ? 1.1 * 13 / 83 : 0.085, 0.01);
	}
}

TEST(drain_test_keeps_a_small_window_in_sync)
{
	WITH_AND_WITHOUT(drain_test)
	{
		start(4, 4);
		sample(50 * MS);
		CHECK_EQ(s.state, on ? CC_STATE_PROBING : CC_STATE_LEGACY);
	}
}

TEST(drain_test_accepts_a_longer_route_after_two_drains)
{
	WITH_AND_WITHOUT(drain_test)
	{
		start_probing(4000, 50 * MS);
		fail_drain(70 * MS);
		CHECK_EQ(s.brtt_us, 50 * MS);
		fail_drain(70 * MS);
		CHECK_NEAR(s.brtt_us, on ? 70 * MS : 50 * MS, 20);
		CHECK_EQ(!!(events & CC_EVENT_REROUTE), on);
	}
}

TEST(drain_test_cuts_deeper_when_brtt_proves_too_high)
{
	use_default();
	p.level = 0;
	start_probing(400, 50 * MS);
	while (s.state != CC_STATE_EMPTYING)
		sample(64 * MS);
	samples_until_change(48 * MS);
	CHECK_EQ(synctcp_lambda(&s, &p), 2100);
	while (s.state != CC_STATE_EMPTYING)
		sample(64 * MS);
	samples_until_change(48 * MS);
	CHECK_EQ(synctcp_lambda(&s, &p), 1100);
}

TEST(a_yielding_flow_keeps_th_t2s_and_returns_when_the_rival_leaves)
{
	use_default();
	start_contested();
	CHECK_EQ(s.state, CC_STATE_LEGACY);
	CHECK(events & CC_EVENT_FALLBACK);
	samples(2000 * MS, 110 * MS);
	CHECK_EQ(f.cwnd, 16);
	lose(1);
	CHECK_EQ(f.cwnd, 8);
	CHECK_RANGE(samples_until_change(50 * MS), 1000 * MS, 1500 * MS);
	CHECK_EQ(s.state, CC_STATE_PROBING);
}

TEST(a_competing_flow_is_reno_and_keeps_its_window_through_a_drain)
{
	u32 cwnd;

	use_default();
	p.coexist = SYNCTCP_FAIR;
	start_contested();
	cwnd = f.cwnd;
	CHECK_RANGE(cwnd, 400, 480);
	deliver(10 * MS, (struct cc_ack){ .rtt_us = 110 * MS, .acked = cwnd });
	CHECK_EQ(f.cwnd, cwnd + 1);

	CHECK_RANGE(samples_until_change(110 * MS), 0, 8400 * MS);
	CHECK_EQ(s.state, CC_STATE_EMPTYING);
	samples_until_change(100 * MS);
	CHECK_EQ(s.state, CC_STATE_LEGACY);
	CHECK_NEAR(f.cwnd, cwnd + 2, 2);

	/* This time the drain empties the queue: it was our own. */
	samples_until_change(110 * MS);
	samples_until_change(50 * MS);
	CHECK_EQ(s.state, CC_STATE_PROBING);
}

/* So many segments arrive without a sample, then one is lost. */
static void lose_one_in(u32 segments)
{
	deliver(0, (struct cc_ack){ .acked = segments - 2 });
	lose(1);
}

TEST(loss_tolerance_ignores_rare_losses_without_a_queue)
{
	WITH_AND_WITHOUT(loss_tolerance)
	{
		start_probing(400, 50 * MS);
		for (int i = 0; i < 100; i++)
			lose_one_in(100);
		CHECK_EQ(!(events & CC_EVENT_REDUCE_LOSS), on);
	}
}

TEST(loss_tolerance_backs_off_under_heavy_loss_whatever_the_delay)
{
	use_default();
	start_probing(400, 50 * MS);
	for (int i = 0; i < 300; i++) {
		sample(50 * MS);
		lose_one_in(20);
	}
	CHECK_RANGE(rate(), 10, 8000 / 4);
}

TEST(loss_tolerance_removes_a_queue_that_comes_with_loss)
{
	use_default();
	start_probing(400, 50 * MS);
	samples(30 * MS, 55 * MS);
	lose(1);
	CHECK_EQ(s.state, CC_STATE_EMPTYING);
	CHECK_NEAR(cut(), 1.1 * 5 / 75, 0.002);
}

TEST(loss_restraint_grows_as_gently_as_it_cut)
{
	WITH_AND_WITHOUT(loss_restraint)
	{
		double before;

		start_probing(400, 50 * MS);
		lose(10);
		samples_until_change(50 * MS);
		before = wnd();
		samples(4000 * MS, 50 * MS);
		/* An eighth in each of 80 round trips. */
		CHECK_RANGE(wnd() - before, on ? 9.5 : 100, on ? 10.5 : 1e6);
		samples(6000 * MS, 50 * MS);
		CHECK(s.surging);
	}
}

TEST(loss_restraint_keeps_bursts_short_on_a_short_path)
{
	WITH_AND_WITHOUT(loss_restraint)
	{
		start_probing(16, 2 * MS);
		lose(10);
		/* 7000 segments a second, for 2.5 ms or for 22, and a pair. */
		CHECK_NEAR(rate(), 7000, 1);
		CHECK_NEAR(f.cwnd, on ? 19 : 156, 1);
	}
}

TEST(loss_restraint_ends_when_losses_outlast_the_back_off)
{
	use_default();
	start_probing(400, 50 * MS);
	lose(10);
	CHECK(synctcp_restrained(&s, &p));
	samples(200 * MS, 50 * MS);
	for (int i = 0; i < 3; i++)
		lose_one_in(300);
	CHECK(!synctcp_restrained(&s, &p));
}

/* Returns how many of ten rare losses without a queue each cause a reduction. */
static u32 stray_cuts(void)
{
	u32 cuts = 0;

	for (int i = 0; i < 10; i++) {
		samples(1000 * MS, 50 * MS);
		events = 0;
		lose_one_in(1000);
		cuts += !!(events & CC_EVENT_REDUCE_LOSS);
	}
	return cuts;
}

TEST(loss_restraint_that_chance_brought_on_ends_and_a_policers_does_not)
{
	use_default();
	start_probing(400, 50 * MS);
	f.limit = CC_LIMIT_APPLICATION;
	for (int i = 0; i < 4; i++) {
		samples(1000 * MS, 54 * MS);
		lose_one_in(1000);
	}
	CHECK(synctcp_restrained(&s, &p));
	CHECK_EQ(stray_cuts(), 2);

	samples(1000 * MS, 50 * MS);
	lose(10);
	CHECK_EQ(stray_cuts(), 10);
}

TEST(pace_bypass_needs_a_fast_flow_on_a_short_path_without_queue_or_loss)
{
	WITH_AND_WITHOUT(pace_bypass)
	{
		start_probing(100, 100); /* 8 Gbit/s */
		CHECK_EQ(f.pacing_Bps == CC_UNPACED, on);
		CHECK_NEAR(f.cwnd, on ? 450 : 20102, 1);
		sample(300);
		CHECK(f.pacing_Bps != CC_UNPACED);
		sample(100);
		CHECK_EQ(f.pacing_Bps == CC_UNPACED, on);
		lose(10);
		CHECK(f.pacing_Bps != CC_UNPACED);

		start_probing(10, 100);
		CHECK_NEAR(rate(), 100000, 10);
	}
}

static void one_way(u32 rtt_us, u32 forward_us, u32 lost)
{
	deliver(10 * MS, (struct cc_ack){ .rtt_us = rtt_us,
					  .acked = 1,
					  .lost = lost,
					  .has_forward = true,
					  .forward_qd_us = forward_us });
}

TEST(a_forward_delay_hides_the_queue_on_the_way_back)
{
	use_default();
	start_probing(100, 40 * MS);
	f.limit = CC_LIMIT_APPLICATION;
	for (int i = 0; i < 100; i++)
		one_way(100 * MS, 0, 0);
	CHECK(!(events & CC_EVENT_SIGNAL));
	CHECK_NEAR(rate(), 2500, 5);
	CHECK_RANGE(f.cwnd, 250, 300);
	for (int i = 0; i < 100; i++)
		one_way(115 * MS, 15 * MS, 0);
	CHECK(events & CC_EVENT_SIGNAL);
}

TEST(a_loss_that_the_peer_cannot_explain_halves)
{
	double before;

	use_default();
	start_probing(100, 40 * MS);
	one_way(40 * MS, 0, 0);
	one_way(140 * MS, 0, 0);
	before = rate();
	one_way(140 * MS, 0, 1);
	CHECK_NEAR(rate() / before, 0.5, 0.01);
}

TEST(noise_margin_reduces_for_the_standing_queue_only)
{
	use_default();
	p.refill = 0;
	start_probing(100, 50 * MS);
	for (int i = 0; i < 300; i++)
		sample((i % 2 ? 50 + i / 20 : 50) * MS);
	/* A tall queue that keeps draining is the link's doing. */
	for (int i = 0; s.state != CC_STATE_EMPTYING; i++)
		sample((i % 10 ? 200 + i % 2 * 15 : 55) * MS);
	CHECK_EQ(cut(), 0);
}

TEST(loss_restraint_lasts_while_there_is_a_queue_and_follows_a_rival_down)
{
	use_default();
	start_probing(400, 50 * MS);
	lose(10);
	samples(20000 * MS, 55 * MS);
	CHECK(synctcp_restrained(&s, &p));
	samples(100 * MS, 50 * MS);
	CHECK_EQ(s.state, CC_STATE_EMPTYING);
	CHECK_NEAR(cut(), 1.1 * 5 / 75, 0.002);
}

TEST(a_loss_that_ends_slow_start_keeps_the_delivered_rate_and_no_blame)
{
	use_default();
	start(800, CC_NO_SSTHRESH);
	sample(50 * MS);
	congestion(CC_CAUSE_LOSS);
	deliver(0, (struct cc_ack){ .acked = 1,
				    .lost = 20,
				    .rate_segments = 400,
				    .rate_interval_us = 50 * MS });
	CHECK_NEAR(rate(), 8000 * 31 / 32, 10);
	CHECK(!synctcp_restrained(&s, &p));
}
