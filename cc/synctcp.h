/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Sync-TCP: Wu, Chan, Ananda and Ganjihal, ICNP 2009. */
#ifndef CC_SYNCTCP_H
#define CC_SYNCTCP_H

#include "reno.h"
#include "synctcp_params.h"

#define SYNCTCP_SEGMENT 1024U
#define SYNCTCP_NO_RTT (~0U)

enum { synctcp_paced = true };

struct synctcp {
	u32 wnd, prior_wnd, credit;
	u32 srtt_us, brtt_us, brtt_epoch_us;
	u32 sampled_at_us, least_us, in_state_us;
	u32 lambda;
	u8 state;
};

static inline u32 synctcp_qd_us(const struct synctcp *s)
{
	return cc_excess(s->srtt_us, s->brtt_us);
}

static inline void synctcp_enter(struct synctcp *s, struct cc_flow *f, enum cc_state state)
{
	s->state = state;
	s->in_state_us = 0;
	f->events |= CC_EVENT_STATE;
}

static inline void synctcp_output(const struct synctcp *s, struct cc_flow *f)
{
	f->cwnd = s->wnd / SYNCTCP_SEGMENT;
	if (s->state != CC_STATE_LEGACY)
		f->ssthresh = f->cwnd;
	cc_reno_pace(f, s->srtt_us ? s->srtt_us : f->srtt_us);
}

static inline void synctcp_reduce(struct synctcp *s, const struct synctcp_params *p,
				  struct cc_flow *f, u32 max_beta)
{
	u32 cut;

	s->lambda = s->brtt_epoch_us - s->brtt_us > p->th_emptied ? s->lambda + CC_MILLI : p->lambda;
	if (s->lambda > 20 * CC_MILLI) {
		s->brtt_us = s->brtt_epoch_us;
		s->lambda = p->lambda;
		f->events |= CC_EVENT_REROUTE;
	}
	cut = cc_clamp(cc_scale(s->lambda, synctcp_qd_us(s), s->srtt_us), CC_MILLI - max_beta, 875);
	s->wnd = cc_max(cc_scale(s->wnd, CC_MILLI - cut, CC_MILLI), CC_MIN_CWND * SYNCTCP_SEGMENT);
	s->brtt_epoch_us = SYNCTCP_NO_RTT;
	synctcp_enter(s, f, CC_STATE_EMPTYING);
	if (s->wnd < p->th_s2t * SYNCTCP_SEGMENT) {
		synctcp_enter(s, f, CC_STATE_LEGACY);
		s->brtt_us = SYNCTCP_NO_RTT;
		f->ssthresh = s->wnd / SYNCTCP_SEGMENT;
		f->events |= CC_EVENT_FALLBACK;
	}
}

static inline void synctcp_step(struct synctcp *s, const struct synctcp_params *p,
				struct cc_flow *f, u32 dt_us)
{
	u32 qd_us = synctcp_qd_us(s), t, t2, alpha;

	if (s->state != CC_STATE_PROBING || f->limit == CC_LIMIT_NETWORK)
		s->in_state_us = cc_min(s->in_state_us + dt_us, 30 * CC_US_PER_S);
	if (s->state == CC_STATE_LEGACY) {
		if (f->cwnd >= p->th_t2s && (f->cwnd >= f->ssthresh || qd_us > p->th_qd))
			synctcp_enter(s, f, CC_STATE_PROBING);
	} else if (s->state == CC_STATE_PROBING && qd_us > p->th_qd) {
		synctcp_enter(s, f, CC_STATE_WAITING);
		f->events |= CC_EVENT_SIGNAL;
	} else if (s->state == CC_STATE_PROBING && f->limit == CC_LIMIT_NETWORK) {
		t = cc_scale(s->in_state_us, SYNCTCP_SEGMENT, CC_US_PER_S);
		t2 = cc_scale(t, t, SYNCTCP_SEGMENT);
		alpha = SYNCTCP_SEGMENT + t + cc_scale(t2, t2, 32 * SYNCTCP_SEGMENT);
		alpha = cc_max(cc_scale(alpha, p->th_qd - qd_us, p->th_qd), SYNCTCP_SEGMENT);
		s->wnd = cc_min(s->wnd + cc_scale(alpha, dt_us, p->t_win), CC_MAX_CWND * SYNCTCP_SEGMENT);
	} else if (s->state == CC_STATE_WAITING && s->in_state_us >= p->t_wait) {
		synctcp_reduce(s, p, f, 950);
		f->events |= CC_EVENT_REDUCE_DELAY;
	} else if (s->state == CC_STATE_EMPTYING && s->in_state_us >= p->t_wait) {
		synctcp_enter(s, f, CC_STATE_PROBING);
	}
}

static inline void synctcp_init(struct synctcp *s, const struct synctcp_params *p, struct cc_flow *f)
{
	s->wnd = f->cwnd * SYNCTCP_SEGMENT;
	s->brtt_us = s->brtt_epoch_us = s->least_us = SYNCTCP_NO_RTT;
	s->sampled_at_us = f->now_us;
	s->lambda = p->lambda;
	synctcp_output(s, f);
}

static inline void synctcp_on_ack(struct synctcp *s, const struct synctcp_params *p,
				  struct cc_flow *f, const struct cc_ack *ack)
{
	u32 dt_us = cc_min(f->now_us - s->sampled_at_us, p->t_win);

	if (s->state == CC_STATE_LEGACY && f->phase != CC_PHASE_RECOVERY && cc_reno_may_grow(f, f->cwnd))
		s->wnd += cc_reno_increase(f->cwnd, f->ssthresh, &s->credit, ack->acked) * SYNCTCP_SEGMENT;
	if (ack->rtt_us) {
		s->least_us = p->min_filter ? cc_min(s->least_us, ack->rtt_us) : ack->rtt_us;
		if (dt_us >= p->t_sample) {
			if (!s->srtt_us)
				s->srtt_us = s->least_us;
			s->srtt_us += cc_scale(s->least_us, dt_us, p->t_win) - cc_scale(s->srtt_us, dt_us, p->t_win);
			s->brtt_us = cc_min(s->brtt_us, s->least_us);
			s->brtt_epoch_us = cc_min(s->brtt_epoch_us, s->least_us);
			s->least_us = SYNCTCP_NO_RTT;
			s->sampled_at_us = f->now_us;
			f->events |= CC_EVENT_SAMPLE;
			synctcp_step(s, p, f, dt_us);
		}
	}
	synctcp_output(s, f);
}

static inline void synctcp_on_congestion(struct synctcp *s, const struct synctcp_params *p,
					 struct cc_flow *f, enum cc_cause cause)
{
	if (f->phase == CC_PHASE_OPEN) {
		s->prior_wnd = s->wnd;
		if (s->state == CC_STATE_LEGACY || cause == CC_CAUSE_TIMEOUT) {
			f->ssthresh = cc_reno_ssthresh(s->wnd / SYNCTCP_SEGMENT);
			s->wnd = f->ssthresh * SYNCTCP_SEGMENT;
		} else {
			synctcp_reduce(s, p, f, 875);
		}
		if (cause != CC_CAUSE_TIMEOUT)
			f->events |= cause == CC_CAUSE_ECN ? CC_EVENT_REDUCE_ECN : CC_EVENT_REDUCE_LOSS;
	}
	if (cause == CC_CAUSE_TIMEOUT) {
		s->wnd = f->cwnd * SYNCTCP_SEGMENT;
		synctcp_enter(s, f, CC_STATE_LEGACY);
		f->events |= CC_EVENT_TIMEOUT;
	}
	synctcp_output(s, f);
}

static inline void synctcp_on_undo(struct synctcp *s, const struct synctcp_params *p, struct cc_flow *f)
{
	(void)p;
	s->wnd = cc_max(s->wnd, s->prior_wnd);
	f->events |= CC_EVENT_UNDO;
	synctcp_output(s, f);
}

static inline void synctcp_on_restart(struct synctcp *s, const struct synctcp_params *p, struct cc_flow *f)
{
	s->sampled_at_us = f->now_us - cc_min(f->now_us - s->sampled_at_us, p->t_sample);
}

static inline void synctcp_report(const struct synctcp *s, struct cc_report *report)
{
	*report = (struct cc_report){
		.srtt_us = s->srtt_us,
		.brtt_us = s->brtt_us == SYNCTCP_NO_RTT ? 0 : s->brtt_us,
		.qd_us = synctcp_qd_us(s),
		.state = s->state,
	};
}

#endif
