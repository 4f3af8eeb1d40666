/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The parts of Reno (RFC 5681) that every algorithm here falls back on, and
 * that the stack leaves to an algorithm with its own cong_control().
 */
#ifndef CC_RENO_H
#define CC_RENO_H

#include "cc.h"

/* Pacing runs ahead of the window, in percent, so that the window rules. */
#define CC_RENO_SLOW_START_PACE 200U
#define CC_RENO_AVOIDANCE_PACE 120U

/* Whether a window has been put to the test, and so may grow (RFC 7661). */
static inline bool cc_reno_may_grow(const struct cc_flow *f, u32 cwnd)
{
	if (cwnd < f->ssthresh)
		return cwnd / 2 < f->max_in_flight;
	return f->limit == CC_LIMIT_NETWORK && cwnd / 2 < f->max_in_flight;
}

/*
 * The segments by which acked segments grow a window: one each up to ssthresh,
 * then one a window. *credit carries those not yet spent.
 */
static inline u32 cc_reno_increase(u32 cwnd, u32 ssthresh, u32 *credit, u32 acked)
{
	u32 increase = cc_min(acked, cc_excess(ssthresh, cwnd));

	cwnd = cc_max(cwnd + increase, 1);
	*credit = cc_min(*credit, cwnd) + acked - increase;
	increase += *credit / cwnd;
	*credit %= cwnd;
	return increase;
}

static inline u32 cc_reno_ssthresh(u32 cwnd)
{
	return cc_max(cwnd / 2, CC_MIN_CWND);
}

/* Sets the rate at which a window goes out in one RTT, and some more. */
static inline void cc_reno_pace(struct cc_flow *f, u32 rtt_us)
{
	u32 percent = f->cwnd < f->ssthresh ? CC_RENO_SLOW_START_PACE : CC_RENO_AVOIDANCE_PACE;
	u64 bytes = (u64)f->cwnd * f->mss;

	f->pacing_Bps =
		div64_u64(bytes * percent * (CC_US_PER_S / 100), rtt_us ? rtt_us : CC_US_PER_MS);
}

#endif
