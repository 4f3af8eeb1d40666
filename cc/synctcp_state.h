/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What a Sync-TCP flow remembers, and the quantities that follow from it. */
#ifndef CC_SYNCTCP_STATE_H
#define CC_SYNCTCP_STATE_H

#include "reno.h"
#include "synctcp_params.h"

/*
 * Windows and ratios have ten fractional bits, and round down. The largest
 * window is then 2^31, so that the sum of two cannot wrap.
 */
#define SYNCTCP_ONE 1024U
#define SYNCTCP_MAX_WND (CC_MAX_CWND * SYNCTCP_ONE - 1)

/* A cut, 1 - beta, has sixteen: on a long path it is a few percent. */
#define SYNCTCP_WHOLE 65536U

#define SYNCTCP_NO_RTT (~0U)

struct synctcp {
	/* The paper's. */
	u32 wnd; /* segments sent in one loop: see synctcp_loop_us() */
	u32 rtt_us; /* the latest sample; 0 before the first */
	u32 srtt_us;
	u32 brtt_us;
	u32 brtt_epoch_us;
	u32 sampled_at_us;
	u32 in_state_us; /* in Probing, the t of equation 6 */

	/* Loss recovery. */
	u32 reduced_at; /* flow->delivered at the latest reduction */
	u32 undo_wnd; /* in flight before a loss that may be spurious, or 0 */

	/* synctcp_filter.h */
	u32 least_us, most_us; /* RTTs since the latest sample */
	u32 slack_us; /* allowance for late ACKs; 0 when the window rules */
	u32 path_us; /* least RTT apart from the forward queue */

	/* synctcp_growth.h */
	u32 anchor_wnd, anchor_us; /* window and RTT when the RTT last rose */
	u32 rise_us, rise_delivered; /* the age and start of a standing queue */
	u32 unseen; /* growth too recent to show in srtt */
	u32 fair_wnd; /* estimate of the fair share, or 0 */
	union {
		u32 added; /* Sync: growth since the queue appeared, or 0 */
		u32 credit; /* Legacy: see cc_reno_increase() */
	};

	/* synctcp_drain.h */
	u32 peak_us; /* highest srtt of late; in Emptying, that at the reduction */
	u32 floor_us; /* the RTT that the previous drain reached */
	u32 held_wnd; /* in flight before the drains began to fail, or a timeout */

	u16 noise_us; /* synctcp_filter.h: mean change from sample to sample */
	u16 loss_debt; /* synctcp_loss.h: thousandths of a segment */
	u16 last_cut; /* of the latest reduction */
	u8 blame; /* synctcp_loss.h */
	u8 lambda_steps; /* lambda is the parameter plus this many ones */
	u8 state; /* enum cc_state */
	u8 failures; /* drains in a row that left a queue */

	bool loss_pending : 1, ecn_pending : 1; /* for the next ACK to act on */
	bool undo_legacy : 1; /* undo_wnd dates from Legacy */
	bool forward : 1; /* the samples are one-way delays */
	bool surging : 1; /* refilling exponentially */
	bool synchronized : 1; /* the other flows should be emptying too */
	bool same_floor : 1; /* the previous two drains reached the same RTT */
	bool contested : 1; /* someone else holds the queue */
} __attribute__((aligned(8)));

/* A jittery path shows this much delay without any queue. */
static inline u32 synctcp_margin_us(const struct synctcp *s, const struct synctcp_params *p)
{
	return cc_excess(4 * s->noise_us, p->th_emptied + p->th_emptied / 2);
}

static inline bool synctcp_noisy(const struct synctcp *s, const struct synctcp_params *p)
{
	return synctcp_margin_us(s, p) > 2 * p->th_emptied;
}

/* How much of an RTT is queue. */
static inline u32 synctcp_queued_us(const struct synctcp *s, const struct synctcp_params *p,
				    u32 rtt_us)
{
	return cc_excess(cc_excess(rtt_us, s->brtt_us), synctcp_margin_us(s, p));
}

/* The paper's qd. */
static inline u32 synctcp_qd_us(const struct synctcp *s, const struct synctcp_params *p)
{
	return synctcp_queued_us(s, p, s->srtt_us);
}

/* The same from the latest sample: noisier, but T_win earlier. */
static inline u32 synctcp_qd_now_us(const struct synctcp *s, const struct synctcp_params *p)
{
	return synctcp_queued_us(s, p, s->rtt_us);
}

static inline bool synctcp_queue_gone(const struct synctcp *s, const struct synctcp_params *p)
{
	return synctcp_qd_now_us(s, p) <= p->th_emptied / 2;
}

/* The time in which one window is sent: srtt, in the paper. */
static inline u32 synctcp_loop_us(const struct synctcp *s)
{
	return s->srtt_us + s->slack_us;
}

/* The same with an empty queue. */
static inline u32 synctcp_empty_loop_us(const struct synctcp *s)
{
	return s->brtt_us + s->slack_us;
}

/* What the flow sends in a time. Of a queue that long, so much is its own. */
static inline u32 synctcp_sent_in(const struct synctcp *s, u32 time_us)
{
	return cc_scale(s->wnd, time_us, synctcp_loop_us(s));
}

/* The window that keeps the present rate without any slack. */
static inline u32 synctcp_plain_wnd(const struct synctcp *s)
{
	return s->slack_us ? synctcp_sent_in(s, s->srtt_us) : s->wnd;
}

static inline u32 synctcp_segments(const struct synctcp *s)
{
	return s->wnd / SYNCTCP_ONE;
}

static inline bool synctcp_in_slow_start(const struct synctcp *s, const struct cc_flow *f)
{
	return s->state == CC_STATE_LEGACY && synctcp_segments(s) < f->ssthresh;
}

/*
 * A window has at least two segments. Where pacing rules, a crowd of flows on
 * a short path needs less, down to one segment in T_win.
 */
static inline void synctcp_set_wnd(struct synctcp *s, const struct synctcp_params *p, u32 wnd)
{
	u32 least = CC_MIN_CWND * SYNCTCP_ONE;

	if (s->slack_us && wnd < least)
		least = cc_min(least, cc_scale(SYNCTCP_ONE, synctcp_loop_us(s), p->t_win));
	s->wnd = cc_clamp(wnd, least, SYNCTCP_MAX_WND);
}

static inline u32 synctcp_sum(u32 wnd, u32 more)
{
	return cc_min(cc_min(wnd, SYNCTCP_MAX_WND) + cc_min(more, SYNCTCP_MAX_WND),
		      SYNCTCP_MAX_WND);
}

/* Changes the slack and keeps the rate. */
static inline void synctcp_set_slack(struct synctcp *s, const struct synctcp_params *p,
				     u32 slack_us)
{
	u32 from_us = s->rtt_us + s->slack_us, to_us = s->rtt_us + slack_us;

	if (slack_us == s->slack_us)
		return;
	s->slack_us = slack_us;
	s->anchor_wnd = cc_scale(s->anchor_wnd, to_us, from_us);
	synctcp_set_wnd(s, p, cc_scale(s->wnd, to_us, from_us));
}

/*
 * Guard ack_slack. The rate follows the queue one RTT and one sample late, so
 * it is stable only if the loop is longer than that.
 */
static inline u32 synctcp_least_slack_us(const struct synctcp *s, const struct synctcp_params *p)
{
	return p->ack_slack && s->state != CC_STATE_LEGACY && s->rtt_us ? 2 * p->t_sample : 0;
}

static inline void synctcp_drop_anchor(struct synctcp *s, u32 rtt_us)
{
	s->anchor_wnd = s->wnd;
	s->anchor_us = rtt_us;
}

static inline void synctcp_enter(struct synctcp *s, const struct synctcp_params *p,
				 struct cc_flow *f, enum cc_state state)
{
	if (state != s->state)
		f->events |= CC_EVENT_STATE;
	s->state = state;
	s->in_state_us = 0;
	s->peak_us = s->srtt_us;
	s->surging = false;
	s->rise_us = 0;
	if (state != CC_STATE_WAITING)
		s->added = s->unseen = 0;
	if (state == CC_STATE_LEGACY || !s->slack_us)
		synctcp_set_slack(s, p, synctcp_least_slack_us(s, p));
	synctcp_drop_anchor(s, s->srtt_us);
}

/* Legacy, in congestion avoidance, with this window. */
static inline void synctcp_enter_reno(struct synctcp *s, const struct synctcp_params *p,
				      struct cc_flow *f, u32 wnd)
{
	synctcp_enter(s, p, f, CC_STATE_LEGACY);
	synctcp_set_wnd(s, p, wnd);
	f->ssthresh = synctcp_segments(s);
}

/* Starts a congestion epoch; the window has just been reduced. */
static inline void synctcp_enter_emptying(struct synctcp *s, const struct synctcp_params *p,
					  struct cc_flow *f, bool synchronized)
{
	s->brtt_epoch_us = SYNCTCP_NO_RTT;
	s->reduced_at = f->delivered;
	s->synchronized = synchronized;
	if (!s->failures)
		s->floor_us = s->brtt_us;
	synctcp_enter(s, p, f, CC_STATE_EMPTYING);
}

#endif
