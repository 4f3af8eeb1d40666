/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Guard drain_test, and coexistence with loss-based flows.
 *
 * The paper leaves Sync-TCP when the window is small, so a crowd of flows, or
 * one on a slow link, stays Reno and fills the buffer. And it needs twenty
 * cycles to accept a longer route. But each synchronized reduction is an
 * experiment, and the least RTT that follows, the floor, is its result:
 *
 *   the floor is brtt            the queue was Sync-TCP's own
 *   deeper cuts, the same floor  that is no queue: the route is longer
 *   the floor stays high, moves  someone else holds the queue: contested
 *
 * A contested flow is Reno in Legacy: up to Th_t2s segments if it yields, and
 * without limit if it competes. From time to time it repeats the experiment.
 */
#ifndef CC_SYNCTCP_DRAIN_H
#define CC_SYNCTCP_DRAIN_H

#include "synctcp_state.h"

/* Chance alone fails a few drains on a slow link, where Reno would do harm. */
#define SYNCTCP_FAILURES_TO_CONTEST 3U
/* Five times its share is as deep as a flow's cut need be. */
#define SYNCTCP_MAX_DRAIN_STEPS 4U
/*
 * Contested flows drain when bit 23 of the clock changes, every 8.4 s. A queue
 * that they hold themselves empties only if they all drain at once.
 */
#define SYNCTCP_DRAIN_SLOT_SHIFT 23

static inline bool synctcp_yielding(const struct synctcp *s, const struct synctcp_params *p)
{
	return s->contested && p->coexist == SYNCTCP_YIELD;
}

static inline void synctcp_drain_deeper(struct synctcp *s)
{
	s->lambda_steps = cc_min(s->lambda_steps + 1, SYNCTCP_MAX_DRAIN_STEPS);
}

/* A reduction takes one RTT to drain the queue, and another for that to show. */
static inline bool synctcp_drain_seen(const struct synctcp *s, const struct synctcp_params *p)
{
	return synctcp_qd_now_us(s, p) <= p->th_emptied ||
	       s->in_state_us >= 2 * s->peak_us + p->t_win;
}

static inline void synctcp_accept_route(struct synctcp *s, struct cc_flow *f)
{
	s->brtt_us = s->srtt_us;
	s->wnd = cc_max(s->wnd, cc_min(s->held_wnd, SYNCTCP_MAX_WND) / 2);
	s->failures = 0;
	s->lambda_steps = 0;
	s->same_floor = false;
	f->events |= CC_EVENT_REROUTE;
}

static inline void synctcp_contest(struct synctcp *s, const struct synctcp_params *p,
				   struct cc_flow *f)
{
	u32 wnd = s->held_wnd;

	s->contested = true;
	s->failures = SYNCTCP_FAILURES_TO_CONTEST;
	s->lambda_steps = 0;
	s->fair_wnd = 0;
	if (synctcp_yielding(s, p))
		wnd = cc_min(wnd, p->th_t2s * SYNCTCP_ONE);
	synctcp_enter_reno(s, p, f, wnd);
}

/* At the end of Emptying: goes on to Probing, or to Legacy if contested. */
static inline void synctcp_judge_drain(struct synctcp *s, const struct synctcp_params *p,
				       struct cc_flow *f)
{
	u32 floor_us = s->brtt_epoch_us, left_us = synctcp_queued_us(s, p, floor_us);
	bool moved = cc_distance(floor_us, s->floor_us) > p->th_emptied / 2;
	bool same = s->failures && !moved, was_contested = s->contested;
	bool foreign = left_us > p->th_qd && left_us > synctcp_queued_us(s, p, s->peak_us) / 4;
	/* A rival's sawtooth can repeat a floor, and a competing flow has much to lose. */
	bool wary = was_contested || (foreign && p->coexist == SYNCTCP_FAIR);

	s->contested = false;
	if (left_us <= p->th_emptied) {
		/* If brtt fell, it held some queue, and may hold more. */
		if (s->synchronized && !s->failures && moved && floor_us < s->floor_us &&
		    s->brtt_us + p->th_emptied / 2 < s->floor_us)
			synctcp_drain_deeper(s);
		else
			s->lambda_steps = 0;
		/* If the rival has only backed off, a competing flow resumes at once. */
		if (!was_contested || p->coexist == SYNCTCP_YIELD)
			s->failures = 0;
		same = false;
	} else if (!s->synchronized && !foreign) {
		/* One flow alone cannot be expected to empty the queue. */
	} else if (same && (s->same_floor || !wary)) {
		synctcp_accept_route(s, f);
	} else if (foreign && s->failures >= (wary && !same ? 1 : SYNCTCP_FAILURES_TO_CONTEST)) {
		if (!was_contested)
			f->events |= CC_EVENT_FALLBACK;
		synctcp_contest(s, p, f);
	} else {
		s->failures = foreign ? s->failures + 1 : 1;
		synctcp_drain_deeper(s);
	}
	s->same_floor = same;
	s->floor_us = floor_us;
	if (!s->contested)
		synctcp_enter(s, p, f, CC_STATE_PROBING);
}

/*
 * Whether a contested flow should drain now: at its host's time, or when half
 * the queue has gone, as it does when another host's flows drain.
 */
static inline bool synctcp_time_to_drain(struct synctcp *s, const struct synctcp_params *p,
					 const struct cc_flow *f, u32 elapsed_us)
{
	if (s->in_state_us < 8 * p->t_wait || s->srtt_us > s->peak_us)
		s->peak_us = s->srtt_us;
	return (f->now_us ^ (f->now_us - elapsed_us)) >> SYNCTCP_DRAIN_SLOT_SHIFT ||
	       s->peak_us - s->srtt_us > synctcp_qd_us(s, p) + p->th_qd;
}

/* Whether the queue has been empty for longer than a rival's back-off leaves it. */
static inline bool synctcp_rival_left(struct synctcp *s, const struct synctcp_params *p,
				      u32 elapsed_us)
{
	s->rise_us = synctcp_qd_us(s, p) <= p->th_emptied ? s->rise_us + elapsed_us : 0;
	return s->rise_us > 2 * p->t_wait;
}

#endif
