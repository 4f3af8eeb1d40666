// SPDX-License-Identifier: MIT OR GPL-2.0-only
//go:build ignore

/* The shared arithmetic, and Reno. */
#include "test/check.h"

#include "reno.h"

TEST(sqrt_rounds_down)
{
	CHECK_EQ(cc_sqrt(0), 0);
	CHECK_EQ(cc_sqrt(~0U), 65535);
	for (u32 root = 1; root < 65536; root++) {
		CHECK_EQ(cc_sqrt(root * root), root);
		CHECK_EQ(cc_sqrt(root * root - 1), root - 1);
	}
}

TEST(scale_saturates_and_survives_zero)
{
	CHECK_EQ(cc_scale(4000000000U, 3, 4), 3000000000U);
	CHECK_EQ(cc_scale(4000000000U, 4, 3), ~0U);
	CHECK_EQ(cc_scale(7, 2, 0), 14);
}

TEST(before_follows_a_wrap)
{
	CHECK(cc_before(~0U - 5, 5));
	CHECK(!cc_before(5, ~0U - 5));
	CHECK(!cc_before(5, 5));
}

TEST(reno_doubles_then_adds_one_a_window)
{
	u32 credit = 0;

	CHECK_EQ(cc_reno_increase(10, 100, &credit, 10), 10);
	/* Four reach ssthresh; the other six count towards the next segment. */
	CHECK_EQ(cc_reno_increase(96, 100, &credit, 10), 4);
	CHECK_EQ(cc_reno_increase(100, 100, &credit, 93), 0);
	CHECK_EQ(cc_reno_increase(100, 100, &credit, 1), 1);
	CHECK_EQ(credit, 0);
}
