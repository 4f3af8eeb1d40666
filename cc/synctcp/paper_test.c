// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The paper profile: each equation and each transition, on scripted ACKs. */
#include "../test/synctcp_script.h"

/* Probing, a signal, Waiting and the reduction, all at one RTT. */
static void cycle_at(u32 rtt_us)
{
	while (s->cycle.state != CC_STATE_WAITING)
		sample(rtt_us);
	samples_until_change(rtt_us);
}

TEST(one_sample_per_t_sample)
{
	use_paper();
	start_probing(100, 50 * MS);
	deliver(9 * MS, (struct cc_ack){ .rtt_us = 40 * MS, .acked = 1 });
	CHECK_EQ(events, 0);
	/* The sample is the latest RTT; the 40 ms between samples goes unseen. */
	deliver(1 * MS, (struct cc_ack){ .rtt_us = 60 * MS, .acked = 1 });
	CHECK_EQ(events, CC_EVENT_SAMPLE);
	CHECK_EQ(s->brtt_us, 50 * MS);
	/* Equation 4: a tenth of the way. */
	CHECK_EQ(s->srtt_us, 51 * MS);
}

TEST(a_late_sample_weighs_by_its_time)
{
	use_paper();
	start_probing(100, 50 * MS);
	deliver(50 * MS, (struct cc_ack){ .rtt_us = 60 * MS, .acked = 1 });
	CHECK_EQ(s->srtt_us, 55 * MS);
	deliver(400 * MS, (struct cc_ack){ .rtt_us = 58 * MS, .acked = 1 });
	CHECK_EQ(s->srtt_us, 58 * MS);
}

TEST(an_ack_without_an_rtt_is_no_sample)
{
	use_paper();
	start_probing(100, 50 * MS);
	sample(0);
	CHECK_EQ(events, 0);
	CHECK_EQ(s->brtt_us, 50 * MS);
}

TEST(slow_start_doubles_and_a_loss_halves)
{
	use_paper();
	start(10, CC_NO_SSTHRESH);
	deliver(50 * MS, (struct cc_ack){ .rtt_us = 50 * MS, .acked = 10 });
	deliver(50 * MS, (struct cc_ack){ .rtt_us = 50 * MS, .acked = 20 });
	CHECK_EQ(f.cwnd, 40);
	CHECK_EQ(s->cycle.state, CC_STATE_LEGACY);
	CHECK_EQ(rate(), 2 * 40 / 0.05);
	lose(1);
	CHECK_EQ(f.cwnd, 20);
	CHECK_EQ(f.ssthresh, 20);
	sample(50 * MS);
	CHECK_EQ(s->cycle.state, CC_STATE_PROBING);
}

TEST(legacy_hands_over_at_th_t2s)
{
	use_paper();
	start(15, 15);
	samples(140 * MS, 50 * MS);
	CHECK_EQ(s->cycle.state, CC_STATE_LEGACY);
	/* The fifteenth ACK makes it sixteen. */
	sample(50 * MS);
	CHECK_EQ(f.cwnd, 16);
	CHECK_EQ(s->cycle.state, CC_STATE_PROBING);
}

TEST(slow_start_hands_over_on_a_signal)
{
	use_paper();
	start(100, CC_NO_SSTHRESH);
	sample(50 * MS);
	samples(500 * MS, 61 * MS);
	CHECK_EQ(s->cycle.state, CC_STATE_LEGACY);
	samples(100 * MS, 70 * MS);
	CHECK_EQ(s->cycle.state, CC_STATE_WAITING);
}

TEST(growth_is_equation_6_whatever_the_rtt)
{
	for (u32 rtt_us = 10 * MS; rtt_us <= 640 * MS; rtt_us *= 4) {
		use_paper();
		start_probing(100, rtt_us);
		/* Ten times the integral, t + t^2/2 + t^5/160. */
		samples(1000 * MS, rtt_us);
		CHECK_NEAR(wnd(), 100 + 15.06, 0.1);
		samples(3000 * MS, rtt_us);
		CHECK_NEAR(wnd(), 100 + 184, 0.7);
	}
}

TEST(growth_slows_with_the_queue_but_not_below_one)
{
	double before;

	use_paper();
	start_probing(100, 50 * MS);
	samples(3950 * MS, 56 * MS);
	before = wnd();
	samples(100 * MS, 56 * MS);
	CHECK_NEAR(wnd() - before, (1 + 4 + 8) / 2.0, 0.05);

	start_probing(100, 50 * MS);
	samples(1000 * MS, 61 * MS);
	before = wnd();
	samples(100 * MS, 61 * MS);
	CHECK_NEAR(wnd() - before, 1, 0.01);
}

TEST(t_is_bounded)
{
	use_paper();
	start_probing(100, 50 * MS);
	samples(31000 * MS, 61999);
	CHECK_EQ(s->cycle.t_us, CYCLE_MAX_T_US);
	CHECK_EQ(s->cycle.state, CC_STATE_PROBING);
}

TEST(the_signal_is_above_th_qd)
{
	use_paper();
	start_probing(100, 50 * MS);
	samples(3000 * MS, 62 * MS);
	CHECK_EQ(s->cycle.state, CC_STATE_PROBING);
	sample(62100);
	CHECK_EQ(s->cycle.state, CC_STATE_WAITING);
	CHECK(events & CC_EVENT_SIGNAL);
}

TEST(wait_reduce_empty_probe)
{
	double before;

	use_paper();
	start_probing(400, 50 * MS);
	samples_until_change(70 * MS);
	before = wnd();
	samples(490 * MS, 70 * MS);
	CHECK_EQ(s->cycle.state, CC_STATE_WAITING);
	CHECK_EQ(wnd(), before);

	sample(70 * MS);
	CHECK_EQ(s->cycle.state, CC_STATE_EMPTYING);
	CHECK(events & CC_EVENT_REDUCE_DELAY);
	/* Equation 5. */
	CHECK_NEAR(wnd() / before, 1 - 1.25 * 20 / 70, 0.002);

	/* Frozen again, and deaf to the queue. */
	before = wnd();
	events = 0;
	CHECK_EQ(samples_until_change(70 * MS), 500 * MS);
	CHECK_EQ(wnd(), before);
	CHECK_EQ(s->cycle.state, CC_STATE_PROBING);
	CHECK(!(events & CC_EVENT_SIGNAL));
}

TEST(beta_is_bounded)
{
	double before;

	use_paper();
	start_probing(4000, 600 * MS);
	samples_until_change(613 * MS);
	before = wnd();
	samples_until_change(613 * MS);
	CHECK_NEAR(wnd() / before, 0.95, 0.001);

	start_probing(4000, 1 * MS);
	samples_until_change(100 * MS);
	before = wnd();
	samples_until_change(100 * MS);
	CHECK_NEAR(wnd() / before, 0.125, 0.001);
}

TEST(lambda_grows_until_the_queue_empties)
{
	double before;

	use_paper();
	start_probing(4000, 200 * MS);
	cycle_at(215 * MS);
	CHECK_EQ(paper_lambda(s, &p), 1250);

	/* This epoch's least RTT is just over Th_emptied: lambda first, then beta. */
	samples(500 * MS, 202001);
	samples_until_change(215 * MS);
	before = wnd();
	samples_until_change(215 * MS);
	CHECK_NEAR(wnd() / before, 1 - 2.25 * 15 / 215, 0.002);

	samples(500 * MS, 202 * MS);
	cycle_at(215 * MS);
	CHECK_EQ(paper_lambda(s, &p), 1250);
}

TEST(a_longer_route_is_accepted_above_lambda_20)
{
	use_paper();
	start_probing(1000000, 1000 * MS);
	for (int i = 0; i < 19; i++)
		cycle_at(1020 * MS);
	CHECK_EQ(paper_lambda(s, &p), 19250);
	CHECK_EQ(s->brtt_us, 1000 * MS);
	cycle_at(1020 * MS);
	CHECK(events & CC_EVENT_REROUTE);
	CHECK_EQ(s->brtt_us, 1020 * MS);
	CHECK_EQ(paper_lambda(s, &p), 1250);
}

TEST(a_small_window_falls_back_and_forgets_brtt)
{
	use_paper();
	start_probing(20, 50 * MS);
	cycle_at(150 * MS);
	CHECK_EQ(s->cycle.state, CC_STATE_LEGACY);
	CHECK(events & CC_EVENT_FALLBACK);
	CHECK_EQ(f.cwnd, 3);
	CHECK_EQ(f.ssthresh, 3);
	sample(150 * MS);
	CHECK_EQ(s->brtt_us, 150 * MS);
}

TEST(a_loss_reduces_at_once_in_each_sync_state)
{
	for (u8 state = CC_STATE_PROBING; state <= CC_STATE_EMPTYING; state++) {
		double before;

		use_paper();
		start_probing(800, 500 * MS);
		while (s->cycle.state != state)
			sample(513 * MS);
		before = wnd();
		lose(1);
		CHECK_NEAR(wnd() / before, 0.875, 0.001);
		CHECK_EQ(s->cycle.state, CC_STATE_EMPTYING);
		CHECK(events & CC_EVENT_REDUCE_LOSS);
	}
}

TEST(a_loss_with_a_long_queue_follows_equation_5)
{
	double before;

	use_paper();
	start_probing(800, 50 * MS);
	samples(500 * MS, 80 * MS);
	before = wnd();
	lose(1);
	CHECK_NEAR(wnd() / before, 1 - 1.25 * 30 / 80, 0.003);
}

TEST(one_reduction_per_window)
{
	use_paper();
	start_probing(800, 50 * MS);
	f.in_flight = 100;
	lose(1);
	/* These ACKs are for the segments sent before the reduction ... */
	deliver(1 * MS, (struct cc_ack){ .acked = 1, .lost = 5 });
	deliver(1 * MS, (struct cc_ack){ .acked = 93, .lost = 1 });
	CHECK_EQ(f.cwnd, 700);
	/* ... and this for one after it. */
	deliver(1 * MS, (struct cc_ack){ .acked = 1, .lost = 1 });
	CHECK_EQ(f.cwnd, 612);
}

TEST(a_loss_found_by_a_timer_counts)
{
	use_paper();
	start_probing(800, 50 * MS);
	congestion(CC_CAUSE_LOSS);
	/* The evidence hands it on with the next ACK. */
	deliver(1 * MS, (struct cc_ack){ .acked = 1, .lost = 1 });
	CHECK_EQ(f.cwnd, 700);
}

TEST(ecn_reduces_as_a_loss_does)
{
	double before;

	use_paper();
	start_probing(800, 50 * MS);
	before = wnd();
	congestion(CC_CAUSE_ECN);
	deliver(0, (struct cc_ack){ .acked = 1, .marked = true });
	CHECK_NEAR(wnd() / before, 0.875, 0.001);
	CHECK_EQ(s->cycle.state, CC_STATE_EMPTYING);
	CHECK_EQ(events, CC_EVENT_REDUCE_ECN | CC_EVENT_STATE);
}

TEST(a_timeout_returns_to_slow_start)
{
	use_paper();
	start_probing(800, 50 * MS);
	congestion(CC_CAUSE_TIMEOUT);
	CHECK_EQ(s->cycle.state, CC_STATE_LEGACY);
	CHECK_EQ(f.cwnd, 1);
	CHECK_EQ(f.ssthresh, 400);
	CHECK_EQ(s->brtt_us, PAPER_NO_RTT);
	/* A second timeout in a row keeps ssthresh (RFC 5681). */
	congestion(CC_CAUSE_TIMEOUT);
	CHECK_EQ(f.ssthresh, 400);
	samples(30 * MS, 50 * MS);
	CHECK_EQ(f.cwnd, 4);
}

TEST(a_spurious_loss_or_timeout_is_undone)
{
	double before;

	use_paper();
	start_probing(800, 50 * MS);
	before = rate();
	lose(20);
	CHECK(rate() < 0.9 * before);
	undo();
	CHECK_NEAR(rate(), before, 1);
	CHECK_EQ(s->cycle.state, CC_STATE_PROBING);

	congestion(CC_CAUSE_TIMEOUT);
	undo();
	CHECK_NEAR(rate(), before, 1);
	CHECK_EQ(s->cycle.state, CC_STATE_PROBING);
}

TEST(an_undo_does_not_reach_back_to_an_earlier_loss)
{
	use_paper();
	start_probing(800, 50 * MS);
	lose(1);
	lose(1);
	undo();
	CHECK_EQ(f.cwnd, 700);
}

TEST(nothing_grows_unless_the_window_limits)
{
	for (enum cc_limit limit = CC_LIMIT_NETWORK; limit <= CC_LIMIT_RECEIVER; limit++) {
		use_paper();
		start_probing(100, 50 * MS);
		f.limit = limit;
		/* With data waiting, it is this host's own queue that holds it back. */
		if (limit == CC_LIMIT_NETWORK)
			f.max_in_flight = 40;
		samples(5000 * MS, 50 * MS);
		CHECK_EQ(wnd(), 100);
		CHECK_EQ(s->cycle.t_us, 0);
	}
}

TEST(a_pause_is_not_probing_and_a_long_one_decays)
{
	use_paper();
	start_probing(800, 50 * MS);
	idle(900 * MS);
	sample(50 * MS);
	CHECK_NEAR(wnd(), 800.2, 0.1);

	idle(2100 * MS);
	CHECK_EQ(f.cwnd, 200);
	CHECK_EQ(f.ssthresh, 800);
	CHECK_EQ(s->cycle.state, CC_STATE_LEGACY);

	idle(600000 * MS);
	CHECK_EQ(f.cwnd, CC_INIT_CWND);
}

TEST(the_pacing_rate_follows_the_window)
{
	use_paper();
	start_probing(100, 50 * MS);
	CHECK_EQ(rate(), 1.2 * 100 / 0.05);
}

TEST(the_report_has_no_brtt_before_a_sample)
{
	use_paper();
	start(10, CC_NO_SSTHRESH);
	CHECK_EQ(report().brtt_us, 0);
	sample(50 * MS);
	sample(60 * MS);
	CHECK_EQ(report().brtt_us, 50 * MS);
	CHECK_EQ(report().qd_us, 1 * MS);
}
