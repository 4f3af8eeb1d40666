// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Compound TCP against the equations of Tan 2006. */
#include <math.h>

#include "../test/check.h"

#include "ctcp.h"

static const struct ctcp_params defaults = { CTCP_PARAMS(CC_PARAM_DEFAULT) };
static struct ctcp_params p = { CTCP_PARAMS(CC_PARAM_DEFAULT) };

#define ALGORITHM ctcp
#define AIMD aimd
#include "../test/aimd_script.h"

#define BASE (100 * MS)

static void rounds(u32 count, u32 rtt_us)
{
	while (count--)
		acks(s.round_end - f.delivered, rtt_us);
}

/* A flow in congestion avoidance with both windows. */
static void begin_with(u32 cwnd, u32 dwnd)
{
	begin(cwnd + dwnd, cwnd + dwnd);
	s.dwnd = dwnd;
	s.base_rtt_us = BASE;
}

TEST(the_power_is_three_quarters)
{
	for (u32 win = 41; win <= CC_MAX_CWND; win += win / 50 + 1)
		CHECK_NEAR(ctcp_power(win) / (pow(win, 0.75) * CTCP_SEGMENT), 1, 0.01);
	CHECK_EQ(ctcp_power(65536), 4096 * CTCP_SEGMENT);
}

TEST(slow_start_has_no_delay_window)
{
	begin(10, CC_NO_SSTHRESH);
	acks(990, BASE);
	CHECK_EQ(f.cwnd, 1000);
	CHECK_EQ(s.dwnd, 0);
	CHECK_EQ(report().state, CC_STATE_LEGACY);
}

TEST(equation_2_adds_a_segment_for_each_whole_window)
{
	begin_with(100, 156);
	acks(255, BASE);
	CHECK_EQ(f.cwnd - s.dwnd, 100);
	acks(1, BASE);
	CHECK_EQ(f.cwnd - s.dwnd, 101);
}

TEST(equation_3_holds_round_after_round)
{
	double win = 100;

	begin_with(100, 0);
	for (int n = 0; n < 60; n++) {
		rounds(1, BASE);
		win += pow(win, 0.75) / 8;
		/* A round acknowledges the window of the round before, so (2) lags a little. */
		CHECK_NEAR(f.cwnd, win, 1 + win / 50);
	}
	CHECK_RANGE(f.cwnd - s.dwnd, 156, 160);
	CHECK_EQ(report().state, CC_STATE_PROBING);
}

TEST(equation_5_turns_at_gamma)
{
	/* 256 segments, 29 of them queued: dwnd grows by 256^0.75 / 8 - 1. */
	begin_with(155, 100);
	rounds(1, BASE * 256 / 227 + 1);
	CHECK_EQ(s.dwnd, 107);

	begin_with(155, 100);
	rounds(1, BASE * 256 / 226 + 1);
	CHECK_EQ(s.dwnd, 70);
	CHECK_EQ(f.cwnd, 226);
	CHECK(f.events & CC_EVENT_REDUCE_DELAY);
	/* The retreat does not start a slow start. */
	acks(100, BASE);
	CHECK_EQ(f.cwnd, 226);
}

TEST(a_queue_leaves_renos_window)
{
	begin_with(200, 50);
	rounds(1, 2 * BASE);
	CHECK_EQ(f.cwnd, 201);
	rounds(10, 2 * BASE);
	CHECK_NEAR(f.cwnd, 211, 1);
	CHECK_EQ(s.dwnd, 0);
}

TEST(equations_4_and_5_split_the_window_after_a_loss)
{
	begin_with(100, 300);
	congest(CC_CAUSE_LOSS);
	CHECK_EQ(f.cwnd, 200);
	CHECK_EQ(s.dwnd, 150);
	ctcp_on_undo(&s, &p, &f);
	CHECK_EQ(f.cwnd, 400);
	CHECK_EQ(s.dwnd, 300);
}

TEST(beta_and_zeta_are_tunable)
{
	p.beta = 900;
	p.zeta = 500;
	begin_with(100, 300);
	congest(CC_CAUSE_LOSS);
	CHECK_EQ(f.cwnd, 50); /* no less than Reno's */
	begin_with(99, 300);
	rounds(1, 2 * BASE);
	CHECK_EQ(s.dwnd, 200);
	p = defaults;
}

TEST(below_lowwnd_it_is_reno)
{
	begin_with(30, 0);
	while (f.cwnd < 41) {
		CHECK_EQ(s.dwnd, 0);
		acks(1, BASE);
	}
	rounds(1, BASE);
	CHECK_EQ(s.dwnd, 1);
}

TEST(a_round_needs_five_samples)
{
	for (u32 samples = 4; samples <= 5; samples++) {
		begin_with(200, 0);
		for (u32 n = 0; n < samples; n++)
			take((struct cc_ack){ .acked = 200 / samples, .rtt_us = BASE });
		CHECK_EQ(s.dwnd, samples == 5 ? 5 : 0);
	}
}

TEST(recovery_freezes_samples_and_the_delay_window)
{
	begin_with(100, 300);
	congest(CC_CAUSE_LOSS);
	acks(1000, 5 * BASE);
	acks(10, BASE / 2);
	CHECK_EQ(s.dwnd, 150);
	CHECK_EQ(report().brtt_us, BASE);
	f.phase = CC_PHASE_OPEN;
	rounds(1, BASE);
	CHECK_EQ(s.dwnd, 155);
}

TEST(a_timeout_resets_the_delay_window)
{
	begin_with(100, 300);
	congest(CC_CAUSE_TIMEOUT);
	CHECK_EQ(s.dwnd, 0);
	CHECK_EQ(f.ssthresh, 50);
}

TEST(idling_resets_the_delay_window)
{
	begin_with(100, 300);
	idle(300 * MS);
	CHECK_EQ(s.dwnd, 0);
	CHECK_EQ(f.cwnd, 100);
}
