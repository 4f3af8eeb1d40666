// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Algorithms 1 and 2 of Weigle 2005. */
#include "../test/check.h"

#include "ott.h"

static struct synctcp_ott_params p = { OTT_PARAMS(CC_PARAM_DEFAULT) };

#define ALGORITHM synctcp_ott
#define AIMD aimd
#include "../test/aimd_script.h"

#define MAX_QD (80 * MS)

static void forward(u32 qd_us)
{
	take((struct cc_ack){
		.acked = 1, .rtt_us = 200 * MS, .has_forward = true, .forward_qd_us = qd_us });
}

/* Moves the delay by step_us with each ACK. */
static void ramp(u32 count, int step_us)
{
	while (count--)
		forward(ott_average_us(&s) + (u32)(8 * step_us));
}

/* A flow with a window of 1000, its average in the middle of a region, before its ninth sample. */
static void begin_in(u32 region, int step_us)
{
	begin(1000, 1000);
	s.max_qd_us = MAX_QD;
	s.average = (2 * region + 1) * MAX_QD / 8 << OTT_AVERAGE_SHIFT;
	ramp(8, step_us);
}

TEST(the_average_moves_by_an_eighth)
{
	double average = 0;

	begin(10, 10);
	for (int n = 0; n < 100; n++) {
		u32 qd_us = random_between(0, MAX_QD);

		forward(qd_us);
		average = 0.875 * average + 0.125 * qd_us;
		CHECK_NEAR(report().qd_us, average, 1);
	}
	CHECK(report().forward);
}

TEST(without_the_option_it_uses_the_rtt_and_says_so)
{
	begin(10, 10);
	acks(1, 100 * MS);
	acks(1, 108 * MS);
	CHECK_EQ(report().qd_us, 1 * MS);
	CHECK(!report().forward);
}

TEST(it_is_reno_until_the_ninth_sample)
{
	begin(10, CC_NO_SSTHRESH);
	for (u32 n = 1; n <= 8; n++)
		forward(n * 10 * MS);
	CHECK_EQ(f.cwnd, 18);
	CHECK_EQ(report().state, CC_STATE_LEGACY);
	forward(MAX_QD);
	CHECK_EQ(f.cwnd, 16); /* the average is at 46% */
	CHECK_EQ(report().state, CC_STATE_PROBING);
}

TEST(an_increasing_trend_has_four_reactions)
{
	const u32 want[] = { 1000, 900, 750, 500 };

	for (u32 region = 0; region < OTT_REGIONS; region++) {
		begin_in(region, 1);
		ramp(1, 1);
		CHECK_EQ(f.cwnd, want[region]);
	}
	begin_in(0, 1);
	ramp(1000, 1);
	CHECK_EQ(f.cwnd, 1001);
}

TEST(a_decreasing_trend_has_four_reactions)
{
	const u32 want[] = { 1500, 1250, 1100, 1000 };

	for (u32 region = 0; region < OTT_REGIONS; region++) {
		begin_in(region, -1);
		ramp(1000, -1);
		CHECK_EQ(f.cwnd, want[region]);
	}
}

TEST(the_trend_compares_the_first_and_last_of_three_medians)
{
	u32 averages[300];

	begin(10, 10);
	for (u32 n = 0; n < 300; n++) {
		bool before = s.decreasing;

		forward(random_between(0, MAX_QD));
		averages[n] = ott_average_us(&s);
		if (n < 8 || n % 3 != 2) {
			CHECK_EQ(s.decreasing, before);
			continue;
		}
		CHECK_EQ(s.decreasing,
			 ott_median(averages[n - 8], averages[n - 7], averages[n - 6]) >=
				 ott_median(averages[n - 2], averages[n - 1], averages[n]));
	}
	CHECK(ott_median(1, 2, 3) == 2 && ott_median(3, 1, 2) == 2 && ott_median(2, 3, 1) == 2);
}

TEST(a_tie_counts_as_decreasing)
{
	begin_in(0, 0);
	ramp(1000, 0);
	CHECK_EQ(f.cwnd, 1500);
}

TEST(a_decrease_waits_for_the_round_trip_of_the_last)
{
	begin_in(1, 1);
	ramp(1000, 1);
	CHECK_EQ(f.cwnd, 900);
	ramp(3, 1);
	CHECK_EQ(f.cwnd, 810);
}

TEST(unless_told_to_follow_every_trend)
{
	p.once_per_rtt = false;
	begin_in(1, 1);
	ramp(3, 1);
	CHECK_EQ(f.cwnd, 900);
	ramp(1, 1);
	CHECK_EQ(f.cwnd, 810);
	p.once_per_rtt = true;
}

TEST(jitter_on_an_idle_path_is_not_congestion)
{
	begin(100, 100);
	for (int n = 0; n < 1000; n++)
		forward(random_between(0, 500));
	CHECK(!(f.events & CC_EVENT_REDUCE_DELAY));
	CHECK(f.cwnd > 250);
}
