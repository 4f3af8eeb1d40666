// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What must hold for any parameters, any link and any sequence of events. */
#include <math.h>

#include "../test/synctcp_script.h"

/* Spread evenly over the orders of magnitude. */
static double random_scale(double low, double high)
{
	return low * pow(high / low, random_between(0, 1000000) / 1e6);
}

static void use_random_params(void)
{
#define RANDOM_PARAM(name, unit, min, max, value, help) p.name = random_between(min, max);
#define ORDERED(low, high, why) &&p.low < p.high
	do {
		SYNCTCP_PARAMS(RANDOM_PARAM)
	} while (!(true SYNCTCP_RULES(ORDERED)));
}

static void use_profile(int n)
{
	if (n % 4 == 0)
		use_paper();
	else if (n % 4 == 3)
		use_random_params();
	else
		use_default();
	if (n % 4 == 2)
		p.coexist = SYNCTCP_FAIR;
}

static bool timed_out;

static void check_sane(void)
{
	/* Only a timeout takes the window below two segments. */
	timed_out = f.cwnd == 1 && (timed_out || f.phase == CC_PHASE_TIMEOUT);
	CHECK_RANGE(f.cwnd, timed_out ? 1 : CC_MIN_CWND, CC_MAX_CWND + 2);
	CHECK_RANGE(f.ssthresh, 1, CC_NO_SSTHRESH);
	CHECK(f.pacing_Bps > 0);
	CHECK_RANGE(report().srtt_us, 0, CC_MAX_RTT_US);
	CHECK_RANGE(report().state, CC_STATE_LEGACY, CC_STATE_EMPTYING);
}

/* Any one thing that the stack may do, sensible or not. */
static void random_event(u32 base_us)
{
	u32 dice = random_between(0, 999);
	struct cc_ack ack = {
		.rtt_us = cc_min(base_us * random_scale(1, dice % 7 ? 1.2 : 30), CC_MAX_RTT_US),
		.acked = random_scale(1, 5000) - 1,
		.lost = dice % 97 ? 0 : random_scale(1, 100000),
		.timestamp = random_between(0, ~0U),
		.has_timestamp = dice % 5 == 0,
		.marked = dice % 89 == 0,
		.limited = f.limit != CC_LIMIT_NETWORK,
		.forward_qd_us = random_scale(1, 4e9),
		.has_forward = dice % 31 == 0,
	};

	if (dice < 6) {
		congestion(dice % 3);
	} else if (dice < 8) {
		undo();
	} else if (dice < 10) {
		idle(random_scale(1, 4e9));
	} else if (dice < 60) {
		f.phase = CC_PHASE_OPEN;
		f.limit = dice < 15 ? CC_LIMIT_APPLICATION : CC_LIMIT_NETWORK;
	} else {
		deliver(random_scale(10, 300 * MS), ack);
	}
}

TEST(the_window_keeps_its_bounds_whatever_happens)
{
	for (int run = 0; run < 400; run++) {
		u32 base_us = random_scale(10, 1e7);

		use_profile(run);
		start(random_scale(2, CC_MAX_CWND), run % 3 ? CC_NO_SSTHRESH : 2);
		for (int i = 0; i < 3000; i++) {
			/* An operator may retune a live flow. */
			if (!random_between(0, 999))
				use_profile(random_between(0, 3));
			random_event(base_us);
			check_sane();
		}
	}
}

TEST(a_wrap_of_the_clock_or_the_count_changes_nothing)
{
	for (int run = 0; run < 40; run++) {
		u32 base_us = random_scale(10, 1e6);
		u64 seed = check_seed, trail[2] = { 0, 0 };

		for (u32 pass = 0; pass < 2; pass++) {
			check_seed = seed;
			use_profile(run);
			/* The first pass wraps at once; the second, half the clock later. */
			start_at(10, CC_NO_SSTHRESH, pass << 31);
			for (int i = 0; i < 2000; i++) {
				random_event(base_us);
				trail[pass] = trail[pass] * 31 + f.cwnd + f.pacing_Bps;
			}
		}
		CHECK(trail[0] == trail[1]);
	}
}

/*
 * A lossless link without delay in its feedback, from 10 kbit/s to 100 Gbit/s
 * and from 10 us to 10 s. An overflow would show as an idle link or a runaway.
 */
TEST(the_paper_profile_fills_every_link_and_overruns_none)
{
	for (int run = 0; run < 150; run++) {
		double capacity = random_scale(1e4, 1e11) / 8 / MSS, base;
		double pipe, sent = 0, owed = 0, rtt;
		int steps = 6000;

		base = random_scale(1e-5, 10) + 1 / capacity;
		pipe = fmin(capacity * base, CC_MAX_CWND / 2);
		capacity = pipe / base;
		use_paper();
		start(fmax(pipe, 2), fmax(pipe, 2));
		sample(base * 1e6);
		for (int i = 0; i < steps; i++) {
			double sending = fmin(wnd() / base, capacity);

			rtt = fmax(base, wnd() / capacity);
			sent += sending / capacity / steps;
			owed += sending / 100;
			deliver(10 * MS, (struct cc_ack){ .rtt_us = fmin(rtt * 1e6, CC_MAX_RTT_US),
							  .acked = owed });
			owed -= floor(owed);
			check_sane();
		}
		/* The paper's deep cuts leave a short path idle for half of the time. */
		CHECK_RANGE(sent, 0.4, 1.001);
		CHECK_RANGE(wnd(), 0, capacity * (base + 0.2) * 1.1 + 3 * p.th_t2s);
	}
}

TEST(a_flow_without_extra_room_runs_the_paper_profile)
{
	use_default();
	start(100, 100);
	synctcp_init(&sync, NULL, &p, &f);
	for (int i = 0; i <= 100; i++) {
		f.now_us += 10 * MS;
		synctcp_on_ack(&sync, NULL, &p, &f,
			       &(struct cc_ack){ .rtt_us = 50 * MS, .acked = 1 });
	}
	CHECK_EQ(report().state, CC_STATE_PROBING);
	CHECK_EQ(f.cwnd, 115); /* a second of equation 6 */
}

TEST(a_retuned_flow_goes_on_with_what_it_has_in_flight)
{
	use_paper();
	start_probing(800, 50 * MS);
	f.min_rtt_us = 50 * MS;
	f.in_flight = 700;
	use_default();
	sample(50 * MS);
	CHECK(sync.modelled);
	CHECK_EQ(f.cwnd, 700);
	f.in_flight = 600;
	use_paper();
	sample(50 * MS);
	CHECK(!sync.modelled);
	CHECK_EQ(f.cwnd, 600);
}

TEST(the_gap_of_a_pace_that_a_tall_queue_has_slowed_is_no_pause)
{
	use_default();
	start(10, 10);
	sample(50 * MS);
	extra.regime = REGIME_CYCLE;
	extra.cycle.state = CC_STATE_WAITING;
	extra.rate = 20U << RATE_SHIFT;
	path_settle(&extra.path, 400 * MS);
	idle(600 * MS);
	CHECK_EQ(extra.regime, REGIME_CYCLE);
	idle(4000 * MS);
	CHECK_EQ(extra.regime, REGIME_START);
}

TEST(on_a_short_path_a_restrained_window_opens_by_little_more_than_an_ack_frees)
{
	const u32 pace = 1000U << RATE_SHIFT;
	struct cc_flow near = { .cwnd = 100, .in_flight = 20, .mss = MSS, .min_rtt_us = MS };
	struct cc_flow thinned = near, far = near, fast = near, held = near;
	struct path m = {};

	output_split_bursts(&m, &near, pace, 2);
	CHECK_EQ(near.cwnd, 24);
	output_split_bursts(&m, &thinned, pace, 30);
	CHECK_EQ(thinned.cwnd, 52);
	/* There the stack's bursts are no larger than the pace calls for. */
	far.min_rtt_us = 10 * MS;
	output_split_bursts(&m, &far, pace, 2);
	CHECK_EQ(far.cwnd, 100);
	output_split_bursts(&m, &fast, 100 * pace, 2);
	CHECK_EQ(fast.cwnd, 100);
	/* ACKs that wait on the way back would leave the link idle. */
	m.holdup.back_us = 14 * MS;
	output_split_bursts(&m, &held, pace, 2);
	CHECK_EQ(held.cwnd, 36);
}

/* A flow in Probing, on a link that takes 4 ms for a segment. */
static void start_on_a_slow_link(void)
{
	use_default();
	start(10, 10);
	sample(50 * MS);
	CHECK(!f.unpaired);
	f.min_rtt_us = 50 * MS;
	path_init(&extra.path, f.min_rtt_us);
	extra.regime = REGIME_CYCLE;
	extra.cycle.state = CC_STATE_PROBING;
	extra.rate = extra.meter.best = 250U << RATE_SHIFT;
	samples(100 * MS, 50 * MS);
	CHECK(f.unpaired);
}

TEST(after_a_loss_segments_stay_single_only_in_a_buffer_of_a_pair)
{
	static const struct {
		u32 queue_us;
		bool unpaired;
	} cases[] = { { 0, false }, { 4 * MS, true }, { 11 * MS, false } };

	for (u32 i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		start_on_a_slow_link();
		samples(50 * MS, 50 * MS + cases[i].queue_us);
		extra.cycle.t_us = 1000 * MS; /* too late to pass for the background */
		lose(1);
		CHECK_EQ(extra.regime, REGIME_RESTRAINED);
		CHECK_EQ(f.unpaired, cases[i].unpaired);
	}
}

TEST(a_signal_parts_the_pairs_again)
{
	start_on_a_slow_link();
	extra.backoff.paired = true;
	samples_until_change(70 * MS);
	CHECK(!f.unpaired);
	samples_until_change(70 * MS);
	CHECK_EQ(report().state, CC_STATE_EMPTYING);
	CHECK(f.unpaired);
}

TEST(an_early_signal_parts_them_too)
{
	start_on_a_slow_link();
	extra.deep_ms = ms_of(LEGACY_DEEP_US);
	samples(50 * MS, 60 * MS);
	extra.cycle.t_us = 1000 * MS;
	lose(1);
	CHECK(extra.drain.running);
	CHECK(f.unpaired);
}

TEST(on_an_unsteady_link_an_overflow_brings_one_cut_and_no_hold)
{
	u32 before;

	start_on_a_slow_link();
	extra.deep_ms = ms_of(LEGACY_DEEP_US);
	extra.unsteady.for_ms = 5000;
	samples(100 * MS, 70 * MS);
	extra.cycle.t_us = 1000 * MS; /* too late to pass for the background */
	before = extra.rate;
	lose(1);
	CHECK_EQ(extra.cycle.state, CC_STATE_PROBING);
	CHECK_EQ(extra.rate, less_cut(before, BACKOFF_CUT));
	CHECK(!extra.backoff.measuring);
}

TEST(a_flow_that_is_retuned_gets_the_stacks_pairs_back)
{
	start_on_a_slow_link();
	p.single_segments = 0;
	sample(50 * MS);
	CHECK(!f.unpaired);
	start_on_a_slow_link();
	use_paper();
	sample(50 * MS);
	CHECK(!f.unpaired);
}

/* Without tcp_slow_start_after_idle nothing tells the flow of a pause, and its clock may wrap. */
TEST(after_any_pause_that_nobody_announces_a_loss_cuts_and_a_drain_ends)
{
	for (u32 minutes = 1; minutes < 150; minutes += 7) {
		start_on_a_slow_link();
		f.now_us += minutes * 60 * CC_US_PER_S;
		samples(2000 * MS, 50 * MS);
		events = 0;
		lose(1);
		CHECK(events & CC_EVENT_REDUCE_LOSS);

		start_on_a_slow_link();
		samples_until_change(70 * MS);
		samples_until_change(70 * MS);
		CHECK(extra.drain.pulsing);
		f.now_us += minutes * 60 * CC_US_PER_S;
		CHECK_RANGE(samples_until_change(50 * MS), 0, 1000 * MS);
	}
}

/* How many samples come of three seconds in which a sender with nothing waiting gets such ACKs. */
static u32 samples_of_a_quiet_sender(struct cc_ack ack, u32 in_flight)
{
	u32 count = 0;

	use_default();
	start(10, CC_NO_SSTHRESH);
	path_init(&extra.path, 20 * MS);
	f.limit = CC_LIMIT_APPLICATION;
	f.max_in_flight = 2;
	f.in_flight = in_flight;
	ack.rtt_us = 20 * MS;
	for (int i = 0; i < 60; i++) {
		deliver(50 * MS, ack);
		count += !!(f.events & CC_EVENT_SAMPLE);
	}
	return count;
}

TEST(only_a_conversation_of_single_segments_is_sampled_once_a_second)
{
	CHECK_EQ(samples_of_a_quiet_sender((struct cc_ack){ .acked = 1 }, 0), 3);
	CHECK_EQ(samples_of_a_quiet_sender((struct cc_ack){ .acked = 2 }, 0), 60);
	CHECK_EQ(samples_of_a_quiet_sender((struct cc_ack){ .acked = 1 }, 1), 60);
	CHECK_EQ(samples_of_a_quiet_sender((struct cc_ack){ .acked = 1, .marked = true }, 0), 60);
}

TEST(the_first_ack_after_a_timeout_reopens_the_window_though_it_has_no_rtt)
{
	start_on_a_slow_link();
	f.limit = CC_LIMIT_APPLICATION;
	congestion(CC_CAUSE_TIMEOUT);
	f.phase = CC_PHASE_OPEN;
	deliver(MS, (struct cc_ack){ .acked = 1 });
	CHECK_RANGE(f.cwnd, 8, 16);
}
