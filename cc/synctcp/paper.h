/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The paper profile: the cycle on a window and on equation 4, exactly as
 * published, with the hand-over to and from legacy TCP of section V.
 *
 * Where the paper is silent:
 *  - Slow start also hands over, at Th_t2s or more, once qd exceeds Th_qd.
 *  - Lambda is adjusted before beta is computed.
 *  - Neither t nor the window grows while something else limits the flow.
 *  - ECN counts as loss, a timeout returns to Legacy, a spurious loss is undone.
 *  - An idle flow's window decays, and is regained in slow start.
 */
#ifndef CC_SYNCTCP_PAPER_H
#define CC_SYNCTCP_PAPER_H

#include "../reno.h"
#include "cycle.h"

#define PAPER_NO_RTT (~0U)
/* Above this lambda, a queue that will not drain is a longer route (V-C). */
#define PAPER_MAX_LAMBDA (20 * CC_MILLI)

struct paper {
	struct cycle cycle;
	u32 wnd; /* in SEGMENT */
	u32 credit; /* see cc_reno_increase() */
	u32 rtt_us; /* the latest sample; 0 before the first */
	u32 srtt_us;
	u32 brtt_us;
	u32 brtt_epoch_us;
	u32 sampled_at_us;
	u32 unanswered; /* segments that were in flight at the latest reduction, and still are */
	u32 undo_wnd; /* before a loss that may be spurious, or 0 */
	u8 undo_state;
	u8 lambda_steps; /* lambda is the parameter plus this many ones */
	bool forward; /* the samples are one-way delays */
};

static inline u32 paper_qd_us(const struct paper *s)
{
	return cc_excess(s->srtt_us, s->brtt_us);
}

static inline u32 paper_lambda(const struct paper *s, const struct synctcp_params *p)
{
	return p->lambda + s->lambda_steps * CC_MILLI;
}

static inline void paper_set_wnd(struct paper *s, u32 segments)
{
	s->wnd = cc_min(cc_min(segments, CC_MAX_CWND) * SEGMENT, MAX_SEGMENTS);
}

/* IV-A 1: the window rules, and is spread over the RTT. */
static inline void paper_output(const struct paper *s, struct cc_flow *f)
{
	f->cwnd = cc_max(s->wnd / SEGMENT, 1);
	if (s->cycle.state != CC_STATE_LEGACY)
		f->ssthresh = cc_max(f->cwnd, CC_MIN_CWND);
	cc_reno_pace(f, s->rtt_us ? cc_min(s->srtt_us, s->rtt_us) : f->srtt_us);
}

/* IV-A 2. With a forward delay, the RTT is the one that an idle way back would give. */
static inline void paper_sample(struct paper *s, const struct synctcp_params *p, struct cc_flow *f,
				const struct cc_ack *ack, u32 elapsed_us)
{
	s->forward = ack->has_forward;
	s->rtt_us = ack->has_forward ?
			    cc_min(ack->rtt_us, cc_max(f->min_rtt_us, 1) + ack->forward_qd_us) :
			    ack->rtt_us;
	s->srtt_us = cycle_smooth(s->srtt_us ?: s->rtt_us, s->rtt_us, elapsed_us, p->t_win);
	s->brtt_us = cc_min(s->brtt_us, s->rtt_us);
	s->brtt_epoch_us = cc_min(s->brtt_epoch_us, s->rtt_us);
	s->sampled_at_us = f->now_us;
	f->events |= CC_EVENT_SAMPLE;
}

/* IV-C and V-C: did the previous reduction empty the queue? */
static inline void paper_adapt_lambda(struct paper *s, const struct synctcp_params *p,
				      struct cc_flow *f)
{
	if (s->brtt_epoch_us == PAPER_NO_RTT)
		return;
	if (cc_excess(s->brtt_epoch_us, s->brtt_us) <= p->th_emptied) {
		s->lambda_steps = 0;
		return;
	}
	s->lambda_steps++;
	if (paper_lambda(s, p) > PAPER_MAX_LAMBDA) {
		s->brtt_us = s->brtt_epoch_us;
		s->lambda_steps = 0;
		f->events |= CC_EVENT_REROUTE;
	}
}

/* IV-C. V: a window that ends up too small falls back to Legacy. */
static inline void paper_reduce(struct paper *s, const struct synctcp_params *p, struct cc_flow *f,
				u32 least_cut)
{
	u32 cut;

	paper_adapt_lambda(s, p, f);
	cut = cycle_cut(paper_lambda(s, p), paper_qd_us(s), s->srtt_us, least_cut);
	s->wnd = cc_max(cc_scale(s->wnd, WHOLE - cut, WHOLE), CC_MIN_CWND * SEGMENT);
	s->brtt_epoch_us = PAPER_NO_RTT;
	s->unanswered = f->in_flight;
	cycle_enter(&s->cycle, f, CC_STATE_EMPTYING);
	if (s->wnd / SEGMENT >= p->th_s2t)
		return;
	cycle_enter(&s->cycle, f, CC_STATE_LEGACY);
	f->ssthresh = s->wnd / SEGMENT;
	s->brtt_us = PAPER_NO_RTT;
	f->events |= CC_EVENT_FALLBACK;
}

/* V: Legacy hands over once slow start is done and the window is large enough. */
static inline void paper_hand_over(struct paper *s, const struct synctcp_params *p,
				   struct cc_flow *f)
{
	u32 cwnd = s->wnd / SEGMENT;

	if (f->phase != CC_PHASE_TIMEOUT && cwnd >= p->th_t2s &&
	    (cwnd >= f->ssthresh || paper_qd_us(s) > p->th_qd))
		cycle_enter(&s->cycle, f, CC_STATE_PROBING);
}

static inline void paper_step(struct paper *s, const struct synctcp_params *p, struct cc_flow *f,
			      u32 elapsed_us)
{
	bool tested = f->limit == CC_LIMIT_NETWORK && s->wnd / SEGMENT / 2 <= f->max_in_flight;
	u32 qd_us = paper_qd_us(s);

	if (s->cycle.state == CC_STATE_LEGACY) {
		paper_hand_over(s, p, f);
		return;
	}
	if (s->cycle.state == CC_STATE_PROBING && !tested)
		elapsed_us = 0;
	switch (cycle_step(&s->cycle, p, f, qd_us, elapsed_us)) {
	case CYCLE_INCREASE:
		s->wnd += cc_min(cc_scale(cycle_alpha(&s->cycle, p, qd_us), elapsed_us, p->t_win),
				 MAX_SEGMENTS - s->wnd);
		break;
	case CYCLE_REDUCE:
		paper_reduce(s, p, f, CYCLE_MIN_CUT);
		f->events |= CC_EVENT_REDUCE_DELAY;
		break;
	case CYCLE_RESUME:
		cycle_enter(&s->cycle, f, CC_STATE_PROBING);
		break;
	case CYCLE_HOLD:
		break;
	}
}

static inline void paper_remember_for_undo(struct paper *s)
{
	if (s->undo_wnd)
		return;
	s->undo_wnd = s->wnd;
	s->undo_state = s->cycle.state == CC_STATE_LEGACY ? CC_STATE_LEGACY : CC_STATE_PROBING;
}

/* IV-C: a loss or a mark reduces at once, and once for each window. */
static inline void paper_heed_loss(struct paper *s, const struct synctcp_params *p,
				   struct cc_flow *f, const struct cc_ack *ack)
{
	bool answered = !s->unanswered;

	s->unanswered = cc_excess(s->unanswered, ack->acked + ack->lost);
	if (!answered || f->phase == CC_PHASE_TIMEOUT || !(ack->lost || ack->marked))
		return;
	paper_remember_for_undo(s);
	f->events |= ack->marked ? CC_EVENT_REDUCE_ECN : CC_EVENT_REDUCE_LOSS;
	if (s->cycle.state != CC_STATE_LEGACY) {
		paper_reduce(s, p, f, CYCLE_LOSS_CUT);
		return;
	}
	f->ssthresh = cc_reno_ssthresh(s->wnd / SEGMENT);
	paper_set_wnd(s, f->ssthresh);
	s->unanswered = f->in_flight;
}

static inline void paper_reno(struct paper *s, const struct cc_flow *f, u32 acked)
{
	u32 cwnd = s->wnd / SEGMENT;

	if ((f->phase == CC_PHASE_OPEN || cwnd < f->ssthresh) && cc_reno_may_grow(f, cwnd))
		paper_set_wnd(s, cwnd + cc_reno_increase(cwnd, f->ssthresh, &s->credit, acked));
}

static inline void paper_init(struct paper *s, const struct synctcp_params *p, struct cc_flow *f)
{
	*s = (struct paper){
		.brtt_us = PAPER_NO_RTT,
		.brtt_epoch_us = PAPER_NO_RTT,
		.sampled_at_us = f->now_us - p->t_sample,
	};
	paper_set_wnd(s, f->cwnd);
	paper_output(s, f);
}

static inline void paper_on_ack(struct paper *s, const struct synctcp_params *p, struct cc_flow *f,
				const struct cc_ack *ack)
{
	u32 elapsed_us = cc_min(f->now_us - s->sampled_at_us, CYCLE_MAX_ELAPSED_US);

	paper_heed_loss(s, p, f, ack);
	if (s->cycle.state == CC_STATE_LEGACY)
		paper_reno(s, f, ack->acked);
	if (ack->rtt_us && elapsed_us >= p->t_sample) {
		paper_sample(s, p, f, ack, elapsed_us);
		paper_step(s, p, f, elapsed_us);
	}
	paper_output(s, f);
}

/* At a timeout the stack has already cut f->cwnd to what is in flight, and one more. */
static inline void paper_on_congestion(struct paper *s, struct cc_flow *f, enum cc_cause cause)
{
	if (f->phase == CC_PHASE_OPEN)
		s->undo_wnd = 0;
	if (cause != CC_CAUSE_TIMEOUT)
		return;
	if (f->phase != CC_PHASE_TIMEOUT) {
		paper_remember_for_undo(s);
		f->ssthresh = cc_reno_ssthresh(s->wnd / SEGMENT);
	}
	if (s->cycle.state != CC_STATE_LEGACY)
		s->brtt_us = PAPER_NO_RTT;
	cycle_enter(&s->cycle, f, CC_STATE_LEGACY);
	paper_set_wnd(s, f->cwnd);
	s->unanswered = s->credit = 0;
	f->events |= CC_EVENT_TIMEOUT;
	paper_output(s, f);
}

static inline void paper_on_undo(struct paper *s, struct cc_flow *f)
{
	if (s->undo_wnd) {
		s->wnd = cc_max(s->wnd, s->undo_wnd);
		s->undo_wnd = 0;
		cycle_enter(&s->cycle, f, s->undo_state);
		f->events |= CC_EVENT_UNDO;
	}
	paper_output(s, f);
}

/*
 * A pause is not time spent probing. After a long one the path may have
 * changed, so the window halves for each 2 T_wait, down to the initial one.
 */
static inline void paper_on_restart(struct paper *s, const struct synctcp_params *p,
				    struct cc_flow *f, u32 idle_us)
{
	u32 halvings = cc_excess(idle_us, s->srtt_us) / (2 * p->t_wait), cwnd = s->wnd / SEGMENT;

	if (halvings || (s->cycle.state == CC_STATE_PROBING && idle_us > p->t_win))
		s->sampled_at_us = f->now_us - p->t_sample;
	if (!halvings || cwnd <= f->initial_cwnd)
		return;
	f->ssthresh = s->cycle.state == CC_STATE_LEGACY ? cc_max(f->ssthresh, cwnd) : cwnd;
	cycle_enter(&s->cycle, f, CC_STATE_LEGACY);
	paper_set_wnd(s, cc_max(cwnd >> cc_min(halvings, 31), f->initial_cwnd));
	paper_output(s, f);
}

static inline void paper_report(const struct paper *s, struct cc_report *report)
{
	*report = (struct cc_report){
		.srtt_us = s->srtt_us,
		.brtt_us = s->brtt_us == PAPER_NO_RTT ? 0 : s->brtt_us,
		.qd_us = paper_qd_us(s),
		.state = s->cycle.state,
		.forward = s->forward,
	};
}

#endif
