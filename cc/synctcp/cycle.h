/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The cycle of Sync-TCP: X. Wu, M. C. Chan, A. L. Ananda and C. Ganjihal,
 * "Sync-TCP: A New Approach to High Speed Congestion Control", 2009. Sections
 * and equations in this folder are that paper's.
 *
 * All flows on a bottleneck see the same queue delay, qd. When it passes Th_qd
 * they all hold, so that none misses it, then each removes its own share of the
 * queue, and they hold again while the queue empties.
 *
 *   srtt  = srtt + (rtt - srtt) T_sample / T_win                        (4)
 *   beta  = 1 - lambda qd / srtt                                        (5)
 *   alpha = max((1 + t + t^4 / 32) (Th_qd - qd) / Th_qd, 1) per T_win   (6)
 *
 *                             qd > Th_qd
 *     Legacy -----> Probing -------------> Waiting
 *                      ^                      |
 *                      | T_wait               | T_wait, then
 *                      |                      v times beta
 *                   Emptying <----------------+---- loss or ECN
 *
 * This file holds no estimate and no window. paper.h runs it on the paper's own,
 * and flow.h on a model of the path.
 */
#ifndef CC_SYNCTCP_CYCLE_H
#define CC_SYNCTCP_CYCLE_H

#include "params.h"

/* Segments have ten fractional bits, and round down. The most is 2^31, so a sum cannot wrap. */
#define SEGMENT 1024U
#define MAX_SEGMENTS (CC_MAX_CWND * SEGMENT - 1)
/* Shares have sixteen: on a long path a cut is a few percent. */
#define WHOLE 65536U

/* The bounds of equation 5, as 1 - beta, and its upper bound after a loss (IV-C). */
#define CYCLE_MIN_CUT (WHOLE / 20)
#define CYCLE_MAX_CUT (WHOLE * 7 / 8)
#define CYCLE_LOSS_CUT (WHOLE / 8)
/* t^4 must fit. By then alpha is 25,000 segments, or 30 Gbit/s more each second. */
#define CYCLE_MAX_T_US (30 * CC_US_PER_S)
/* Time advances by at most this at once, whatever the clock did. */
#define CYCLE_MAX_ELAPSED_US CC_US_PER_S

struct cycle {
	u32 t_us; /* in this state */
	u8 state; /* enum cc_state */
};

/* What is due. */
enum cycle_step {
	CYCLE_HOLD,
	CYCLE_INCREASE,
	CYCLE_REDUCE, /* then enter Emptying */
	CYCLE_RESUME, /* enter Probing */
};

static inline void cycle_enter(struct cycle *c, struct cc_flow *f, enum cc_state state)
{
	if (state != c->state)
		f->events |= CC_EVENT_STATE;
	if (state == CC_STATE_WAITING)
		f->events |= CC_EVENT_SIGNAL;
	c->state = (u8)state;
	c->t_us = 0;
}

/* IV-A 3, IV-B and IV-F: the state machine, once for each sample. */
static inline enum cycle_step cycle_step(struct cycle *c, const struct synctcp_params *p,
					 struct cc_flow *f, u32 qd_us, u32 elapsed_us)
{
	c->t_us = cc_min(c->t_us + elapsed_us, CYCLE_MAX_T_US);
	switch (c->state) {
	case CC_STATE_PROBING:
		if (qd_us <= p->th_qd)
			return CYCLE_INCREASE;
		cycle_enter(c, f, CC_STATE_WAITING);
		return CYCLE_HOLD;
	case CC_STATE_WAITING:
		return c->t_us < p->t_wait ? CYCLE_HOLD : CYCLE_REDUCE;
	case CC_STATE_EMPTYING:
		return c->t_us < p->t_wait ? CYCLE_HOLD : CYCLE_RESUME;
	default:
		return CYCLE_HOLD;
	}
}

/* IV-A 2: equation 4. A sample weighs as much as the time since the one before. */
static inline u32 cycle_smooth(u32 mean, u32 sample, u32 elapsed_us, u32 t_win_us)
{
	/* T_sample / T_win, of 2^32. It goes by a reciprocal, which for a constant costs no division. */
	u64 per_us = div64_u64(~0ULL >> 1, cc_max(t_win_us, 1)) + 1;
	u64 weight = cc_min(elapsed_us, t_win_us) * per_us >> 31;

	return mean + (u32)(sample * weight >> 32) - (u32)(mean * weight >> 32);
}

/* IV-C: equation 5, as 1 - beta. Lambda is in thousandths. */
static inline u32 cycle_cut(u32 lambda, u32 qd_us, u32 srtt_us, u32 least_cut)
{
	return cc_clamp(cc_scale(lambda * WHOLE / CC_MILLI, qd_us, srtt_us), least_cut,
			CYCLE_MAX_CUT);
}

/* IV-D: equation 6. */
static inline u32 cycle_alpha(const struct cycle *c, const struct synctcp_params *p, u32 qd_us)
{
	u32 t = cc_scale(SEGMENT, c->t_us, CC_US_PER_S);
	u32 t2 = t * t / SEGMENT;
	u32 alpha = SEGMENT + t + cc_scale(t2, t2, 32 * SEGMENT);

	return cc_max(cc_scale(alpha, cc_excess(p->th_qd, qd_us), p->th_qd), SEGMENT);
}

#endif
