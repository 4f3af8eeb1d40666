/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* IV-A: pacing. Turns a flow's state into the window and the rate that the stack gets. */
#ifndef CC_SYNCTCP_PACING_H
#define CC_SYNCTCP_PACING_H

#include "synctcp_growth.h"
#include "synctcp_loss.h"

/* 4 Gbit/s: from here on the stack's largest bursts need a timer every 130 us. */
#define SYNCTCP_BYPASS_BPS 500000000U
/* An RTT below this has no queue in it, and no distance. */
#define SYNCTCP_BYPASS_RTT_US 250U
/* Ten such bursts: 1.3 ms at that rate, 20 Gbit/s at that RTT. More costs CPU time. */
#define SYNCTCP_BYPASS_SEGMENTS 450U

/* Guard ack_slack: the rate rules, and the window has room for a pair beyond it. */
static inline void synctcp_pace_by_rate(const struct synctcp *s, const struct synctcp_params *p,
					struct cc_flow *f)
{
	f->cwnd = cc_max(synctcp_restrained_cwnd(s, p), CC_MIN_CWND) + 2;
	f->pacing_Bps = div64_u64((u64)s->wnd * f->mss * (CC_US_PER_S / 64),
				  (u64)(s->rtt_us + s->slack_us) * (SYNCTCP_ONE / 64));
}

/* The paper's way: the window rules, and is spread over the RTT. */
static inline void synctcp_pace_by_window(const struct synctcp *s, struct cc_flow *f, bool trains)
{
	cc_reno_pace(f, s->rtt_us ? cc_min(s->srtt_us, s->rtt_us) : f->srtt_us);
	/* Guard start_exit. Spread out, the last round of a short transfer would end late. */
	if (trains && f->cwnd < f->ssthresh && f->cwnd < SYNCTCP_TRAIN_SEGMENTS)
		f->pacing_Bps = div64_u64(f->pacing_Bps * SYNCTCP_TRAIN_SEGMENTS, f->cwnd);
}

/*
 * Guard pace_bypass. Within a host or a rack, the pacing timer is what limits a
 * fast flow. There a window does its job: it is too small to hold a queue that
 * counts, and at the first sign of one, pacing is back.
 */
static inline void synctcp_bypass_pacing(const struct synctcp *s, const struct synctcp_params *p,
					 struct cc_flow *f)
{
	if (!s->rtt_us || s->rtt_us >= SYNCTCP_BYPASS_RTT_US ||
	    f->pacing_Bps < SYNCTCP_BYPASS_BPS || synctcp_restrained(s, p))
		return;
	f->cwnd = cc_min(f->cwnd, SYNCTCP_BYPASS_SEGMENTS);
	f->pacing_Bps = CC_UNPACED;
}

static inline void synctcp_output(const struct synctcp *s, const struct synctcp_params *p,
				  struct cc_flow *f, bool trains)
{
	f->cwnd = cc_max(synctcp_segments(s), 1);
	if (s->state != CC_STATE_LEGACY)
		f->ssthresh = cc_max(f->cwnd, CC_MIN_CWND);

	if (s->slack_us)
		synctcp_pace_by_rate(s, p, f);
	else
		synctcp_pace_by_window(s, f, trains);
	if (p->pace_bypass)
		synctcp_bypass_pacing(s, p, f);
}

#endif
