/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The other Sync-TCP: Weigle, Jeffay and Smith, "Delay-based early congestion
 * detection and adaptation in TCP: impact on web performance", Computer
 * Communications 2005, Algorithms 1 and 2.
 *
 * Each ACK moves an average of the forward queue delay by 1/8. Every third ACK,
 * the medians of the oldest and the newest three of nine averages give a trend.
 * The reaction depends on it and on the average's share of the largest delay:
 *
 *   share     increasing          decreasing
 *   0-25%     +1 segment an RTT   +50% an RTT
 *   25-50%    -10%                +25% an RTT
 *   50-75%    -25%                +10% an RTT
 *   75-100%   -50%                none
 *
 * Before the ninth sample, and on a loss, it is Reno. Without the one-way option
 * the RTT's queue delay stands in for the forward one. docs/algorithms.md lists
 * the choices made where the paper is silent.
 */
#ifndef CC_OTT_H
#define CC_OTT_H

#include "../aimd.h"

/* clang-format off */

#define OTT_PARAMS(X) \
	X(once_per_rtt, SWITCH, 0, 1,       1,    "after a decrease, wait a round trip before the next; if off, each trend may decrease") \
	X(least_max_qd, US,     1, 1000000, 5000, "the largest queue delay counts as at least this, so that jitter is not taken for congestion")

#define OTT_PROFILES(X)
#define OTT_RULES(LESS)

/* clang-format on */

#define OTT_GROUP 3U /* samples to a median */
#define OTT_SAMPLES (3 * OTT_GROUP)
#define OTT_AVERAGE_SHIFT 3
#define OTT_REGIONS 4U
#define OTT_REPORT_US 10000U /* between samples for watchers */

enum {
	synctcp_ott_paced = false
};

struct synctcp_ott_params {
	OTT_PARAMS(CC_PARAM_MEMBER)
};

struct synctcp_ott {
	struct aimd aimd;
	u32 growth; /* thousandths of a segment, not yet added */
	u32 min_rtt_us; /* 0 before the first sample */
	u32 rtt_us; /* the stack's estimate, for watchers */
	u32 max_qd_us;
	u32 average; /* of the queue delay, in us << OTT_AVERAGE_SHIFT */
	u32 group[OTT_GROUP - 1]; /* the averages before this one, newest first */
	u32 medians[2]; /* of the two groups before, newest first */
	u32 hold_until; /* in flow->delivered: the round trip of a decrease */
	u32 reported_at_us;
	u8 samples; /* past OTT_SAMPLES it counts only within the group */
	u8 region; /* as of the latest trend */
	u8 state; /* enum cc_state */
	bool decreasing;
	bool holding;
	bool forward;
};

static inline u32 ott_median(u32 a, u32 b, u32 c)
{
	return cc_clamp(a, cc_min(b, c), cc_max(b, c));
}

static inline u32 ott_average_us(const struct synctcp_ott *s)
{
	return s->average >> OTT_AVERAGE_SHIFT;
}

/* Algorithm 1, up to the average. */
static inline void ott_sample(struct synctcp_ott *s, struct cc_flow *f, const struct cc_ack *ack)
{
	u32 qd_us;

	s->min_rtt_us = cc_min(s->min_rtt_us ?: ack->rtt_us, ack->rtt_us);
	s->rtt_us = f->srtt_us;
	s->forward = ack->has_forward;
	qd_us = ack->has_forward ? ack->forward_qd_us : ack->rtt_us - s->min_rtt_us;
	s->max_qd_us = cc_max(s->max_qd_us, qd_us);
	s->average += qd_us - ott_average_us(s);
	if (f->now_us - s->reported_at_us >= OTT_REPORT_US) {
		s->reported_at_us = f->now_us;
		f->events |= CC_EVENT_SAMPLE;
	}
}

/* The rest of Algorithm 1. Returns whether there is a new trend. A tie is no increase. */
static inline bool ott_detect(struct synctcp_ott *s, const struct synctcp_ott_params *p)
{
	u32 average_us = ott_average_us(s);
	u32 newest = ott_median(average_us, s->group[0], s->group[1]), oldest = s->medians[1];

	s->group[1] = s->group[0];
	s->group[0] = average_us;
	if (++s->samples % OTT_GROUP)
		return false;
	s->medians[1] = s->medians[0];
	s->medians[0] = newest;
	if (s->samples < OTT_SAMPLES)
		return false;
	s->samples = OTT_SAMPLES;
	s->decreasing = oldest >= newest;
	s->region =
		(u8)cc_min(cc_scale(average_us, OTT_REGIONS, cc_max(s->max_qd_us, p->least_max_qd)),
			   OTT_REGIONS - 1);
	return true;
}

/* Adds this many thousandths of the window over a round trip. */
static inline void ott_grow(struct synctcp_ott *s, const struct cc_flow *f, u32 share, u32 acked)
{
	if (!cc_reno_may_grow(f, s->aimd.wnd))
		return;
	s->growth += share * cc_min(acked, CC_MAX_CWND);
	aimd_grow(&s->aimd, s->growth / CC_MILLI);
	s->growth %= CC_MILLI;
}

static inline void ott_decrease(struct synctcp_ott *s, struct cc_flow *f, u32 share, u32 acked)
{
	aimd_shrink_to(&s->aimd, f, cc_scale(s->aimd.wnd, CC_MILLI - share, CC_MILLI));
	s->hold_until = aimd_round_end(f, acked);
	s->holding = true;
	f->events |= CC_EVENT_SIGNAL | CC_EVENT_REDUCE_DELAY;
}

/* The steps of Algorithm 2 in thousandths: none, 10%, 25% and 50%. */
static inline u32 ott_step(u32 n)
{
	return n == 3 ? 500 : n == 2 ? 250 : n * 100;
}

/* Algorithm 2. An increase is spread over the ACKs; a decrease comes with its trend. */
static inline void ott_react(struct synctcp_ott *s, const struct synctcp_ott_params *p,
			     struct cc_flow *f, u32 acked, bool new_trend)
{
	f->ssthresh = cc_min(f->ssthresh, s->aimd.wnd); /* slow start is over */
	if (s->decreasing)
		ott_grow(s, f, ott_step(OTT_REGIONS - 1 - s->region), acked);
	else if (!s->region)
		aimd_grow_as_reno(&s->aimd, f, acked);
	else if (new_trend && !(s->holding && p->once_per_rtt))
		ott_decrease(s, f, ott_step(s->region), acked);
}

/* Runs Algorithm 1 on an ACK. Returns whether there is a new trend. */
static inline bool ott_observe(struct synctcp_ott *s, const struct synctcp_ott_params *p,
			       struct cc_flow *f, const struct cc_ack *ack)
{
	if (!cc_before(f->delivered, s->hold_until))
		s->holding = false;
	if (!ack->rtt_us)
		return false;
	ott_sample(s, f, ack);
	return ott_detect(s, p);
}

/* Changes the window for an ACK, by Reno's rule or by Algorithm 2. */
static inline void ott_adjust(struct synctcp_ott *s, const struct synctcp_ott_params *p,
			      struct cc_flow *f, u32 acked, bool new_trend)
{
	/* Slow start after a timeout or a pause runs to its end, as in Reno. */
	bool restarting = s->aimd.wnd < f->ssthresh && f->ssthresh < CC_NO_SSTHRESH;
	bool as_reno = s->samples < OTT_SAMPLES || restarting;

	if (aimd_recovering(f))
		return;
	aimd_set_state(&s->state, f, as_reno);
	if (as_reno)
		aimd_grow_as_reno(&s->aimd, f, acked);
	else
		ott_react(s, p, f, acked, new_trend);
}

static inline void synctcp_ott_init(struct synctcp_ott *s, const struct synctcp_ott_params *p,
				    struct cc_flow *f)
{
	(void)p;
	aimd_init(&s->aimd, f);
	s->reported_at_us = f->now_us - OTT_REPORT_US;
}

static inline void synctcp_ott_on_ack(struct synctcp_ott *s, const struct synctcp_ott_params *p,
				      struct cc_flow *f, const struct cc_ack *ack)
{
	ott_adjust(s, p, f, ack->acked, CC_APART(ott_observe)(s, p, f, ack));
	aimd_end_ack(&s->aimd, f, ack->acked);
}

static inline void synctcp_ott_on_congestion(struct synctcp_ott *s,
					     const struct synctcp_ott_params *p, struct cc_flow *f,
					     enum cc_cause cause)
{
	(void)p;
	aimd_on_congestion(&s->aimd, f, cause, cc_reno_ssthresh(s->aimd.wnd));
}

static inline void synctcp_ott_on_undo(struct synctcp_ott *s, const struct synctcp_ott_params *p,
				       struct cc_flow *f)
{
	(void)p;
	aimd_on_undo(&s->aimd, f);
}

static inline void synctcp_ott_on_restart(struct synctcp_ott *s, const struct synctcp_ott_params *p,
					  struct cc_flow *f, u32 idle_us)
{
	(void)p;
	aimd_on_restart(&s->aimd, f, idle_us);
}

static inline void synctcp_ott_report(const struct synctcp_ott *s, struct cc_report *report)
{
	*report = (struct cc_report){
		.srtt_us = s->rtt_us,
		.brtt_us = s->min_rtt_us,
		.qd_us = ott_average_us(s),
		.state = s->state,
		.forward = s->forward,
	};
}

#endif
