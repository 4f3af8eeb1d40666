// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The start of Khan 2005. */
#include "../test/check.h"

#include "ott_hs.h"

static const struct synctcp_ott_hs_params p = { .ott = { OTT_PARAMS(CC_PARAM_DEFAULT) },
						OTT_HS_START_PARAMS(CC_PARAM_DEFAULT) };

#define ALGORITHM synctcp_ott_hs
#define AIMD ott.aimd
#include "../test/aimd_script.h"

/* The loader writes the values in the order of the list. */
struct listed {
	OTT_HS_PARAMS(CC_PARAM_MEMBER)
};
_Static_assert(sizeof(struct listed) == sizeof(p), "the list must match the struct");
_Static_assert(__builtin_offsetof(struct listed, c_low) == sizeof(p.ott), "in order");

/* A queue that grows with every ACK, which would halve Weigle's window. */
static void rising_acks(u32 count)
{
	while (count--)
		acks(1, 100 * MS + (f.delivered + 150) * MS);
}

TEST(the_start_has_three_stages)
{
	begin(10, CC_NO_SSTHRESH);
	rising_acks(90);
	CHECK_EQ(f.cwnd, 100);
	rising_acks(100);
	CHECK_EQ(f.cwnd, 137);
	rising_acks(34);
	CHECK_EQ(f.cwnd, 150);
	CHECK_EQ(report().state, CC_STATE_LEGACY);
	rising_acks(3);
	CHECK_EQ(f.cwnd, 75);
	CHECK_EQ(report().state, CC_STATE_PROBING);
	/* Falling below C_low does not bring the start back. */
	rising_acks(30);
	CHECK_EQ(f.cwnd, 75);
}

TEST(a_large_ack_does_not_carry_slow_start_past_c_low)
{
	begin(80, CC_NO_SSTHRESH);
	take((struct cc_ack){ .acked = 60, .rtt_us = 100 * MS });
	CHECK_EQ(f.cwnd, 100);
}

TEST(a_loss_ends_the_start)
{
	begin(10, CC_NO_SSTHRESH);
	acks(30, 100 * MS);
	congest(CC_CAUSE_LOSS);
	f.phase = CC_PHASE_OPEN;
	acks(20, 100 * MS);
	CHECK_EQ(f.cwnd, 30); /* half of 40, and 50% more in a round trip */
}
