/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Compound TCP: Tan, Song, Zhang and Sridharan, "A Compound TCP Approach for
 * High-speed and Long Distance Networks", INFOCOM 2006, sections III and V.
 *
 * The window is win = cwnd + dwnd: Reno's, and one that delay rules.
 *
 *   each ACK    cwnd += 1 / win                                       (2)
 *   each round  diff = win * (RTT - baseRTT) / RTT
 *               dwnd += max(alpha * win^k - 1, 0)    if diff < gamma  (3, 5)
 *               dwnd = max(dwnd - zeta * diff, 0)    otherwise        (5)
 *   a loss      dwnd = max(win * (1 - beta) - cwnd / 2, 0)            (4, 5)
 *               cwnd /= 2
 *
 * k is 3/4. The state holds win and dwnd, so (2) is Reno's rule applied to win.
 * docs/algorithms.md lists the choices made where the paper is silent.
 */
#ifndef CC_CTCP_H
#define CC_CTCP_H

#include "../aimd.h"

/* clang-format off */

#define CTCP_PARAMS(X) \
	X(alpha,       MILLI,    1, 1000,   125,  "with no queue, the window grows by this times its 3/4 power each round") \
	X(beta,        MILLI,    1, 900,    500,  "share of the window that a loss removes, down to what Reno would keep") \
	X(gamma,       SEGMENTS, 1, 10000,  30,   "backlog of the flow at which the delay window retreats") \
	X(zeta,        MILLI,    1, 4000,   1000, "it retreats by this many times the backlog each round") \
	X(lowwnd,      SEGMENTS, 2, 100000, 41,   "window below which the delay window does not grow") \
	X(min_samples, COUNT,    1, 1000,   5,    "RTT samples that a round needs to change the delay window")

#define CTCP_PROFILES(X)
#define CTCP_RULES(LESS)

/* clang-format on */

/* One segment, in the fixed point of the increase. */
#define CTCP_SEGMENT 1024U

enum {
	ctcp_paced = false
};

struct ctcp_params {
	CTCP_PARAMS(CC_PARAM_MEMBER)
};

struct ctcp {
	struct aimd aimd; /* its wnd is win */
	u32 dwnd;
	u32 prior_dwnd; /* before the latest congestion */
	u32 fraction; /* of a segment, carried to the next increase */
	u32 base_rtt_us; /* 0 before the first sample */
	u32 rtt_us; /* the mean of the latest round */

	u32 round_end; /* in flow->delivered */
	u32 samples;
	u64 rtt_sum_us;
	bool round_limited; /* the window held the flow back in this round */
	u8 state; /* enum cc_state */
};

/* win^(3/4) * CTCP_SEGMENT, as the square root times its square root. */
static inline u32 ctcp_power(u32 win)
{
	u32 root = cc_sqrt(win << 10); /* times 2^5 */
	u32 fourth_root = cc_sqrt(root << 15); /* times 2^10 */

	return root * fourth_root >> 5;
}

static inline void ctcp_start_round(struct ctcp *s, const struct cc_flow *f, u32 acked)
{
	s->round_end = aimd_round_end(f, acked);
	s->rtt_sum_us = 0;
	s->samples = 0;
	s->round_limited = false;
}

/* The first two lines of (5). */
static inline void ctcp_update_dwnd(struct ctcp *s, const struct ctcp_params *p, struct cc_flow *f)
{
	u32 win = s->aimd.wnd;
	u32 diff = cc_scale(win, cc_excess(s->rtt_us, s->base_rtt_us), s->rtt_us);

	if (diff >= p->gamma) {
		u32 retreat = cc_min(cc_scale(diff, p->zeta, CC_MILLI), s->dwnd);

		if (!retreat)
			return;
		s->dwnd -= retreat;
		s->aimd.wnd = cc_max(cc_excess(win, retreat), CC_MIN_CWND);
		f->ssthresh = cc_min(f->ssthresh, s->aimd.wnd);
		f->events |= CC_EVENT_SIGNAL | CC_EVENT_REDUCE_DELAY;
	} else if (win >= p->lowwnd && s->round_limited) {
		u32 power = CC_APART(ctcp_power)(win);

		s->fraction += cc_excess(cc_scale(power, p->alpha, CC_MILLI), CTCP_SEGMENT);
		aimd_grow(&s->aimd, s->fraction / CTCP_SEGMENT);
		s->dwnd += s->aimd.wnd - win;
		s->fraction %= CTCP_SEGMENT;
	}
}

static inline void ctcp_end_round(struct ctcp *s, const struct ctcp_params *p, struct cc_flow *f)
{
	bool slow_start = s->aimd.wnd < f->ssthresh;

	if (s->samples) {
		s->rtt_us = (u32)div64_u64(s->rtt_sum_us, s->samples);
		f->events |= CC_EVENT_SAMPLE;
	}
	if (!slow_start && s->samples >= p->min_samples)
		ctcp_update_dwnd(s, p, f);
	aimd_set_state(&s->state, f, !s->dwnd);
}

static inline void ctcp_init(struct ctcp *s, const struct ctcp_params *p, struct cc_flow *f)
{
	(void)p;
	aimd_init(&s->aimd, f);
	ctcp_start_round(s, f, 0);
}

static inline void ctcp_on_ack(struct ctcp *s, const struct ctcp_params *p, struct cc_flow *f,
			       const struct cc_ack *ack)
{
	if (!aimd_recovering(f)) {
		s->round_limited |= cc_reno_may_grow(f, s->aimd.wnd);
		aimd_grow_as_reno(&s->aimd, f, ack->acked);
	}
	if (f->phase != CC_PHASE_OPEN) {
		/* Sampling and dwnd are frozen until the loss is repaired. */
		ctcp_start_round(s, f, ack->acked);
	} else {
		if (ack->rtt_us) {
			s->base_rtt_us = cc_min(s->base_rtt_us ?: ack->rtt_us, ack->rtt_us);
			s->rtt_sum_us += ack->rtt_us;
			s->samples++;
		}
		if (!cc_before(f->delivered, s->round_end)) {
			ctcp_end_round(s, p, f);
			ctcp_start_round(s, f, ack->acked);
		}
	}
	aimd_end_ack(&s->aimd, f, ack->acked);
}

static inline void ctcp_on_congestion(struct ctcp *s, const struct ctcp_params *p,
				      struct cc_flow *f, enum cc_cause cause)
{
	u32 cwnd = cc_reno_ssthresh(s->aimd.wnd - s->dwnd);
	u32 win = cc_max(cc_scale(s->aimd.wnd, CC_MILLI - p->beta, CC_MILLI), cwnd);

	if (aimd_on_congestion(&s->aimd, f, cause, win)) {
		s->prior_dwnd = s->dwnd;
		s->dwnd = win - cwnd;
	}
	if (cause == CC_CAUSE_TIMEOUT) {
		/* Slow start returns to Reno's share alone. The route may be new. */
		f->ssthresh = cc_max(cc_excess(f->ssthresh, s->dwnd), CC_MIN_CWND);
		s->dwnd = 0;
		s->base_rtt_us = 0;
	}
	aimd_set_state(&s->state, f, !s->dwnd);
}

static inline void ctcp_on_undo(struct ctcp *s, const struct ctcp_params *p, struct cc_flow *f)
{
	(void)p;
	aimd_on_undo(&s->aimd, f);
	s->dwnd = s->prior_dwnd;
	aimd_set_state(&s->state, f, !s->dwnd);
}

/* After idling the flow is in slow start again, where dwnd is zero. */
static inline void ctcp_on_restart(struct ctcp *s, const struct ctcp_params *p, struct cc_flow *f,
				   u32 idle_us)
{
	u32 cwnd = s->aimd.wnd - s->dwnd;

	(void)p;
	if (!aimd_on_restart(&s->aimd, f, idle_us))
		return;
	if (s->dwnd) {
		f->ssthresh = cc_max(cwnd, f->initial_cwnd);
		s->aimd.wnd = cc_min(s->aimd.wnd, f->ssthresh);
		s->dwnd = 0;
		aimd_output(&s->aimd, f);
	}
	aimd_set_state(&s->state, f, true);
}

static inline void ctcp_report(const struct ctcp *s, struct cc_report *report)
{
	*report = (struct cc_report){
		.srtt_us = s->rtt_us,
		.brtt_us = s->base_rtt_us,
		.qd_us = s->base_rtt_us ? cc_excess(s->rtt_us, s->base_rtt_us) : 0,
		.state = s->state,
	};
}

#endif
