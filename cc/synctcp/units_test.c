// SPDX-License-Identifier: MIT OR GPL-2.0-only
//go:build ignore

/* The arithmetic that does without a division, against one that divides. */
#include "../test/check.h"

#include "units.h"

/* Of any order of magnitude. */
static u32 random_value(void)
{
	return random_between(0, ~0U) >> random_between(0, 31);
}

TEST(a_percentage_is_exact_when_small_and_within_a_millionth_when_not)
{
	for (int i = 0; i < 100000; i++) {
		u32 value = random_value(), hundredths = random_between(0, 1500);
		u32 exact = cc_scale(value, hundredths, 100);

		CHECK_RANGE(percent(value, hundredths), exact,
			    exact < 60000 ? exact : exact * 1.000001 + 1);
	}
}

TEST(a_mean_is_within_a_unit_or_two_of_equation_4_and_never_passes_the_sample)
{
	for (int i = 0; i < 100000; i++) {
		u32 mean = random_value(), sample = random_value();
		u32 over_us = random_between(1, 1 << 25), elapsed_us = random_value() % over_us;
		u32 next = cycle_smooth(mean, sample, elapsed_us, over_us);

		CHECK_NEAR(next, mean + ((double)sample - mean) * elapsed_us / over_us, 2);
		CHECK_RANGE(next, cc_min(mean, sample), cc_max(mean, sample));
		CHECK_EQ(cycle_smooth(mean, sample, over_us, over_us), sample);
	}
}

TEST(a_time_that_was_kept_may_be_a_little_ahead_or_far_behind)
{
	const u32 kept_us = -5U, hour_us = 3600 * CC_US_PER_S;

	CHECK(time_is_before(kept_us - CC_MAX_RTT_US, kept_us));
	CHECK_EQ(time_between(kept_us, kept_us - CC_MAX_RTT_US), 0);
	CHECK(!time_is_before(kept_us, kept_us));
	CHECK(!time_is_before(kept_us + hour_us, kept_us));
	CHECK_EQ(time_between(kept_us, kept_us + hour_us), hour_us);
}
