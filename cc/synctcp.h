/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Sync-TCP: X. Wu, M. C. Chan, A. L. Ananda and C. Ganjihal, "Sync-TCP: A New
 * Approach to High Speed Congestion Control", 2009. Sections and equations
 * below are that paper's.
 *
 * All flows on a bottleneck see the same queue delay. When it passes Th_qd they
 * all hold their windows, so that none misses it, then each removes its own
 * share of the queue, and they hold again while the queue empties.
 *
 *   srtt  = srtt + (rtt - srtt) T_sample / T_win                        (4)
 *   qd    = srtt - brtt
 *   beta  = 1 - lambda qd / srtt,  between 0.125 and 0.95               (5)
 *   alpha = max((1 + t + t^4 / 32) (Th_qd - qd) / Th_qd, 1) per T_win   (6)
 *
 *             wnd >= Th_t2s            qd > Th_qd
 *     Legacy ---------------> Probing -----------> Waiting
 *       ^                        ^                    |
 *       | timeout, or            | T_wait             | T_wait, then
 *       | wnd < Th_s2t           |                    v wnd *= beta
 *       +------------------- Emptying <---------------+---- loss or ECN
 *
 * This file is the paper. Each test of a guard's switch leads to one of the
 * synctcp_*.h files, and the paper profile turns them all off.
 *
 * Where the paper is silent:
 *  - A sample weighs as much as the time since the one before.
 *  - Slow start also hands over, at Th_t2s or more, once qd exceeds Th_qd.
 *  - Lambda is adjusted before beta is computed.
 *  - Neither t nor the window grows while something else limits the flow.
 *  - ECN counts as loss, a timeout returns to Legacy, a spurious loss is undone.
 *  - An idle flow's window decays, and is regained in slow start.
 */
#ifndef CC_SYNCTCP_H
#define CC_SYNCTCP_H

#include "synctcp_catch_up.h"
#include "synctcp_drain.h"
#include "synctcp_filter.h"
#include "synctcp_growth.h"
#include "synctcp_loss.h"
#include "synctcp_pacing.h"

enum {
	synctcp_paced = true
};

/* The bounds of equation 5, as 1 - beta. */
#define SYNCTCP_MIN_CUT (SYNCTCP_WHOLE / 20)
#define SYNCTCP_MAX_CUT (SYNCTCP_WHOLE * 7 / 8)
/* Above this lambda, a queue that will not drain is a longer route (V-C). */
#define SYNCTCP_MAX_LAMBDA (20 * CC_MILLI)
/* t^4 must fit. By then alpha is 25,000 segments, or 30 Gbit/s more each second. */
#define SYNCTCP_MAX_T_US (30 * CC_US_PER_S)
/* Timers advance by at most this at once, whatever the clock did. */
#define SYNCTCP_MAX_ELAPSED_US CC_US_PER_S

/* IV-A: equation 4, brtt and brtt_epoch. */
static inline void synctcp_sample(struct synctcp *s, const struct synctcp_params *p,
				  struct cc_flow *f, u32 elapsed_us)
{
	u32 rtt_us = s->least_us, weight_us = cc_min(elapsed_us, p->t_win);

	if (!s->srtt_us)
		s->srtt_us = rtt_us;
	s->srtt_us +=
		cc_scale(rtt_us, weight_us, p->t_win) - cc_scale(s->srtt_us, weight_us, p->t_win);
	synctcp_measure_noise(s, p, rtt_us, elapsed_us);
	s->brtt_us = cc_min(s->brtt_us, synctcp_base_evidence_us(s, p, rtt_us));
	s->brtt_epoch_us = cc_min(s->brtt_epoch_us, rtt_us);
	s->rtt_us = rtt_us;
	synctcp_measure_slack(s, p, weight_us);

	s->least_us = SYNCTCP_NO_RTT;
	s->most_us = 0;
	s->sampled_at_us = f->now_us;
	f->events |= CC_EVENT_SAMPLE;
}

/* IV-D: equation 6. */
static inline u32 synctcp_alpha(const struct synctcp *s, const struct synctcp_params *p)
{
	u32 t = cc_scale(SYNCTCP_ONE, s->in_state_us, CC_US_PER_S);
	u32 t2 = t * t / SYNCTCP_ONE;
	u32 alpha = SYNCTCP_ONE + t + cc_scale(t2, t2, 32 * SYNCTCP_ONE);
	u32 room_us = cc_excess(p->th_qd, synctcp_qd_us(s, p));

	/* A fast flow that crept up to Th_qd would stop short of its neighbours' signal. */
	if (p->even_growth && synctcp_qd_now_us(s, p) <= p->th_qd)
		room_us = cc_max(room_us, p->th_qd / 6);
	return cc_max(cc_scale(alpha, room_us, p->th_qd), SYNCTCP_ONE);
}

static inline void synctcp_increase(struct synctcp *s, const struct synctcp_params *p,
				    u32 elapsed_us)
{
	u32 alpha = synctcp_alpha(s, p), growth;
	bool restrained = synctcp_restrained(s, p);

	/* On a noisy path a low rate is more likely an outage than a crowd. */
	if (p->even_growth && !synctcp_noisy(s, p))
		alpha = cc_scale(alpha, synctcp_even_factor(s, p), SYNCTCP_ONE);
	if (restrained)
		alpha = cc_min(alpha, synctcp_restrained_alpha(s, p));
	else if (p->refill)
		alpha = cc_scale(alpha, synctcp_refill_factor(s, p), SYNCTCP_ONE);

	/* Rounded up, so that the slowest growth is still growth. */
	growth = cc_max(cc_scale(alpha, elapsed_us, p->t_win), 1);
	s->wnd = synctcp_sum(s->wnd, growth);
	synctcp_book_growth(s, p, growth, elapsed_us);
	if (p->refill && !restrained)
		synctcp_look_for_room(s, p);
	else
		s->surging = false;
}

static inline u32 synctcp_lambda(const struct synctcp *s, const struct synctcp_params *p)
{
	return p->lambda + s->lambda_steps * CC_MILLI;
}

/* IV-C and V-C: did the previous reduction empty the queue? */
static inline void synctcp_adapt_lambda(struct synctcp *s, const struct synctcp_params *p,
					struct cc_flow *f)
{
	if (s->brtt_epoch_us == SYNCTCP_NO_RTT)
		return;
	if (cc_excess(s->brtt_epoch_us, s->brtt_us) <= p->th_emptied) {
		s->lambda_steps = 0;
		return;
	}
	s->lambda_steps++;
	if (synctcp_lambda(s, p) > SYNCTCP_MAX_LAMBDA) {
		s->brtt_us = s->brtt_epoch_us;
		s->lambda_steps = 0;
		f->events |= CC_EVENT_REROUTE;
	}
}

/* IV-C: equation 5. V: a window that ends up too small falls back to Legacy. */
static inline void synctcp_reduce(struct synctcp *s, const struct synctcp_params *p,
				  struct cc_flow *f, u32 least_cut, bool synchronized)
{
	u32 cut;

	if (!p->drain_test)
		synctcp_adapt_lambda(s, p, f);
	s->held_wnd = cc_max(synctcp_plain_wnd(s), s->failures && !s->contested ? s->held_wnd : 0);

	cut = cc_scale(synctcp_lambda(s, p) * SYNCTCP_WHOLE / CC_MILLI, synctcp_qd_us(s, p),
		       synctcp_loop_us(s));
	s->last_cut = cc_clamp(cut, least_cut, SYNCTCP_MAX_CUT);
	synctcp_set_wnd(s, p, cc_scale(s->wnd, SYNCTCP_WHOLE - s->last_cut, SYNCTCP_WHOLE));
	synctcp_enter_emptying(s, p, f, synchronized);

	if (!p->drain_test && synctcp_segments(s) < p->th_s2t) {
		synctcp_enter_reno(s, p, f, synctcp_plain_wnd(s));
		s->brtt_us = SYNCTCP_NO_RTT;
		f->events |= CC_EVENT_FALLBACK;
	}
}

static inline void synctcp_reduce_for_delay(struct synctcp *s, const struct synctcp_params *p,
					    struct cc_flow *f)
{
	u32 qd_us = synctcp_qd_us(s, p), added = s->added, unseen = s->unseen;

	/* On a long path 5% is many times the queue; drain_test checks the result instead. */
	CC_APART(synctcp_reduce)(s, p, f, p->drain_test ? 0 : SYNCTCP_MIN_CUT, true);
	if (p->level && s->state == CC_STATE_EMPTYING)
		CC_APART(synctcp_level)(s, p, qd_us, added, unseen);
	f->events |= CC_EVENT_REDUCE_DELAY;
}

/* V: Legacy hands over once slow start is done and the window is large enough. */
static inline void synctcp_legacy(struct synctcp *s, const struct synctcp_params *p,
				  struct cc_flow *f)
{
	bool congested = !p->start_exit && synctcp_qd_us(s, p) > p->th_qd;

	if (f->phase == CC_PHASE_TIMEOUT || (synctcp_in_slow_start(s, f) && !congested))
		return;
	if (!p->drain_test && synctcp_segments(s) < p->th_t2s)
		return;
	/* Two segments a round trip may be far more than was sent before a timeout. */
	if (p->ack_slack && s->held_wnd)
		s->wnd = cc_min(s->wnd, s->held_wnd);
	synctcp_enter(s, p, f, CC_STATE_PROBING);
}

static inline void synctcp_contested(struct synctcp *s, const struct synctcp_params *p,
				     struct cc_flow *f, u32 elapsed_us)
{
	if (!p->drain_test || synctcp_rival_left(s, p, elapsed_us)) {
		s->contested = false;
		s->held_wnd = s->wnd;
		synctcp_enter(s, p, f, CC_STATE_PROBING);
	} else if (synctcp_time_to_drain(s, p, f, elapsed_us)) {
		CC_APART(synctcp_reduce)(s, p, f, SYNCTCP_MIN_CUT, true);
		f->events |= CC_EVENT_REDUCE_DELAY;
	}
}

/* IV-A: detection. */
static inline void synctcp_probing(struct synctcp *s, const struct synctcp_params *p,
				   struct cc_flow *f)
{
	s->peak_us = cc_max(s->peak_us, s->srtt_us);
	if (synctcp_qd_us(s, p) > p->th_qd) {
		if (s->surging)
			s->added = 0;
		synctcp_acquit(s);
		synctcp_enter(s, p, f, CC_STATE_WAITING);
		f->events |= CC_EVENT_SIGNAL;
	} else if (p->catch_up && synctcp_missed_signal(s, p, synctcp_restrained(s, p))) {
		s->added = 0;
		synctcp_recall_peak(s, p);
		synctcp_reduce_for_delay(s, p, f);
	} else if (synctcp_restrained(s, p)) {
		synctcp_review_restraint(s, p, f);
	}
}

/* IV-B: hold the window for T_wait, then reduce. */
static inline void synctcp_waiting(struct synctcp *s, const struct synctcp_params *p,
				   struct cc_flow *f)
{
	bool early = s->in_state_us < p->t_wait / 2;
	bool gone = p->refill && synctcp_queue_gone(s, p);

	synctcp_watch_queue(s, p, early);
	if (gone && early) {
		/*
		 * Nobody has reduced yet: that was a burst, or capacity has come free.
		 * On a quiet path srtt must agree, or level takes a dip for a new cycle.
		 */
		if (synctcp_noisy(s, p))
			s->srtt_us = s->rtt_us;
		if (synctcp_qd_us(s, p) <= p->th_qd)
			synctcp_enter(s, p, f, CC_STATE_PROBING);
	} else if (gone || s->in_state_us >= synctcp_wait_us(s, p)) {
		if (synctcp_noisy(s, p))
			s->srtt_us = cc_min(s->srtt_us, s->peak_us);
		else if (p->catch_up)
			synctcp_recall_peak(s, p);
		synctcp_reduce_for_delay(s, p, f);
	}
}

/* IV-B: hold the reduced window for T_wait. */
static inline void synctcp_emptying(struct synctcp *s, const struct synctcp_params *p,
				    struct cc_flow *f)
{
	if (s->in_state_us < p->t_wait)
		return;
	if (!p->drain_test) {
		s->contested = false;
		synctcp_enter(s, p, f, CC_STATE_PROBING);
	} else if (synctcp_drain_seen(s, p)) {
		synctcp_judge_drain(s, p, f);
	}
}

/* IV-F: the state machine, once per sample. */
static inline void synctcp_step(struct synctcp *s, const struct synctcp_params *p,
				struct cc_flow *f, u32 elapsed_us)
{
	enum cc_state state = s->state;

	if (state != CC_STATE_PROBING)
		s->in_state_us = cc_min(s->in_state_us + elapsed_us, 1U << 31);
	else if (synctcp_window_tested(s, f))
		s->in_state_us = cc_min(s->in_state_us + elapsed_us, SYNCTCP_MAX_T_US);
	if (CC_APART(synctcp_end_climb)(s, p, f, elapsed_us))
		return;

	if (state == CC_STATE_PROBING)
		CC_APART(synctcp_probing)(s, p, f);
	else if (state == CC_STATE_WAITING)
		CC_APART(synctcp_waiting)(s, p, f);
	else if (state == CC_STATE_EMPTYING)
		CC_APART(synctcp_emptying)(s, p, f);
	else if (s->contested)
		CC_APART(synctcp_contested)(s, p, f, elapsed_us);
	else
		CC_APART(synctcp_legacy)(s, p, f);

	/* Also after a signal that was dropped, or a run of them would stop all growth. */
	if ((state == CC_STATE_PROBING || state == CC_STATE_WAITING) &&
	    s->state == CC_STATE_PROBING && synctcp_window_tested(s, f))
		CC_APART(synctcp_increase)(s, p, elapsed_us);
}

static inline void synctcp_remember_for_undo(struct synctcp *s)
{
	if (s->undo_wnd)
		return;
	s->undo_wnd = synctcp_plain_wnd(s);
	s->undo_legacy = s->state == CC_STATE_LEGACY;
}

/* IV-C: a loss or a mark reduces at once. */
static inline void synctcp_back_off(struct synctcp *s, const struct synctcp_params *p,
				    struct cc_flow *f, const struct cc_ack *ack, u32 least_cut)
{
	bool starting = p->start_exit && s->rtt_us && synctcp_in_slow_start(s, f);

	s->reduced_at = f->delivered;
	if (s->contested)
		synctcp_acquit(s);
	if (s->contested && s->state != CC_STATE_LEGACY) {
		s->held_wnd /= 2;
		return;
	}
	synctcp_remember_for_undo(s);
	if (s->state == CC_STATE_LEGACY && (s->contested || !starting)) {
		f->ssthresh = cc_reno_ssthresh(synctcp_segments(s));
		s->wnd = f->ssthresh * SYNCTCP_ONE;
		return;
	}
	/* Doubling has left the window far above what the path delivers, which is cut enough. */
	if ((starting || s->surging) && ack->rate_interval_us) {
		u32 delivered = cc_min(ack->rate_segments, CC_MAX_CWND) * SYNCTCP_ONE;
		u32 pipe = cc_scale(delivered, synctcp_loop_us(s), ack->rate_interval_us);

		if (pipe < s->wnd - s->wnd / 4)
			least_cut = cc_min(least_cut, SYNCTCP_STRAY_CUT / 2);
		s->wnd = cc_min(s->wnd, pipe);
	}
	/* A train overflows a short buffer long before the link is full. */
	if (starting)
		synctcp_acquit(s);
	/* A short buffer fills before the average shows it. */
	if (p->loss_tolerance)
		s->srtt_us = cc_max(s->srtt_us, s->rtt_us);
	s->fair_wnd = 0;
	CC_APART(synctcp_reduce)(s, p, f, least_cut, false);
}

/* Acts on losses and marks, once per window. */
static inline void synctcp_heed_congestion(struct synctcp *s, const struct synctcp_params *p,
					   struct cc_flow *f, const struct cc_ack *ack)
{
	u32 lost = cc_max(ack->lost, s->loss_pending);
	bool marked = s->ecn_pending;
	enum synctcp_loss loss;

	s->loss_pending = s->ecn_pending = false;
	if (cc_before(ack->prior_delivered, s->reduced_at))
		return;
	s->reduced_at = ack->prior_delivered; /* keeps it within reach of a wrap */

	loss = synctcp_classify_loss(s, p, ack, lost);
	if (marked) {
		s->blame = SYNCTCP_PROVEN_BLAME;
		synctcp_back_off(s, p, f, ack, SYNCTCP_LOSS_CUT);
		f->events |= CC_EVENT_REDUCE_ECN;
	} else if (synctcp_loss_counts(s, p, f, loss)) {
		synctcp_back_off(s, p, f, ack, synctcp_least_cut(s, loss));
		f->events |= CC_EVENT_REDUCE_LOSS;
	}
}

static inline void synctcp_reno(struct synctcp *s, const struct synctcp_params *p,
				const struct cc_flow *f, const struct cc_ack *ack)
{
	u32 cwnd = synctcp_segments(s), acked = ack->acked, increase;

	if (f->phase != CC_PHASE_OPEN && !synctcp_in_slow_start(s, f))
		return;
	if (!cc_reno_may_grow(f, cwnd) || (synctcp_yielding(s, p) && cwnd >= p->th_t2s))
		return;
	if (synctcp_starting(s, p, f) && synctcp_queue_rising(s, p, ack->rtt_us))
		return;
	increase = cc_reno_increase(cwnd, f->ssthresh, &s->credit, cc_min(acked, CC_MAX_CWND));
	s->wnd = synctcp_sum(s->wnd, increase * SYNCTCP_ONE);
}

static inline void synctcp_init(struct synctcp *s, const struct synctcp_params *p,
				struct cc_flow *f)
{
	s->wnd = synctcp_sum(0, f->cwnd * SYNCTCP_ONE);
	s->brtt_us = s->brtt_epoch_us = s->least_us = s->path_us = SYNCTCP_NO_RTT;
	s->sampled_at_us = f->now_us - p->t_sample;
	s->reduced_at = f->delivered - f->in_flight;
	s->loss_debt = SYNCTCP_INITIAL_DEBT;
	s->blame = SYNCTCP_NO_BLAME;
	synctcp_output(s, p, f, p->start_exit);
}

static inline void synctcp_on_ack(struct synctcp *s, const struct synctcp_params *p,
				  struct cc_flow *f, const struct cc_ack *ack)
{
	u32 elapsed_us = cc_min(f->now_us - s->sampled_at_us, SYNCTCP_MAX_ELAPSED_US);

	if (f->phase != CC_PHASE_TIMEOUT && ack->acked)
		CC_APART(synctcp_heed_congestion)(s, p, f, ack);
	if (s->state == CC_STATE_LEGACY)
		CC_APART(synctcp_reno)(s, p, f, ack);
	else if (s->surging)
		synctcp_surge(s, f, ack->acked);

	if (ack->rtt_us) {
		synctcp_filter_rtt(s, p, ack);
		if (elapsed_us >= p->t_sample && elapsed_us >= synctcp_sample_us(s, p)) {
			CC_APART(synctcp_sample)(s, p, f, elapsed_us);
			synctcp_step(s, p, f, elapsed_us);
		}
	}
	synctcp_output(s, p, f, p->start_exit);
}

/* The stack has already cut f->cwnd to what is in flight, and one more. */
static inline void synctcp_time_out(struct synctcp *s, const struct synctcp_params *p,
				    struct cc_flow *f)
{
	if (f->phase != CC_PHASE_TIMEOUT) {
		synctcp_remember_for_undo(s);
		s->held_wnd = cc_max(synctcp_plain_wnd(s) / 2, 1);
		f->ssthresh = cc_reno_ssthresh(synctcp_plain_wnd(s) / SYNCTCP_ONE);
	}
	if (!p->drain_test && s->state != CC_STATE_LEGACY)
		s->brtt_us = SYNCTCP_NO_RTT;
	synctcp_enter(s, p, f, CC_STATE_LEGACY);
	s->wnd = synctcp_sum(0, f->cwnd * SYNCTCP_ONE);
	s->reduced_at = f->delivered + 1;
	s->loss_pending = s->ecn_pending = false;
	f->events |= CC_EVENT_TIMEOUT;
	synctcp_output(s, p, f, false);
}

static inline void synctcp_on_congestion(struct synctcp *s, const struct synctcp_params *p,
					 struct cc_flow *f, enum cc_cause cause)
{
	if (f->phase == CC_PHASE_OPEN)
		s->undo_wnd = 0;
	if (cause == CC_CAUSE_TIMEOUT)
		synctcp_time_out(s, p, f);
	else if (cause == CC_CAUSE_ECN)
		s->ecn_pending = true;
	else
		s->loss_pending = true;
}

static inline void synctcp_on_undo(struct synctcp *s, const struct synctcp_params *p,
				   struct cc_flow *f)
{
	s->loss_pending = false;
	s->loss_debt = cc_excess(s->loss_debt, CC_MILLI);
	if (s->undo_wnd) {
		u32 wnd = cc_max(s->undo_wnd, synctcp_plain_wnd(s));

		synctcp_set_slack(s, p, 0);
		synctcp_set_wnd(s, p, wnd);
		synctcp_enter(s, p, f, s->undo_legacy ? CC_STATE_LEGACY : CC_STATE_PROBING);
		synctcp_acquit(s);
		s->undo_wnd = s->held_wnd = 0;
		f->events |= CC_EVENT_UNDO;
	}
	synctcp_output(s, p, f, false);
}

/*
 * A pause is not time spent probing. After a long one the path may have
 * changed, so the window halves for each 2 T_wait, down to the initial one.
 */
static inline void synctcp_on_restart(struct synctcp *s, const struct synctcp_params *p,
				      struct cc_flow *f)
{
	u32 idle_us = f->now_us - s->sampled_at_us;
	u32 halvings = cc_excess(idle_us, s->srtt_us) / (2 * p->t_wait);
	u32 wnd = synctcp_plain_wnd(s), initial = CC_INIT_CWND * SYNCTCP_ONE;

	if (halvings || (s->state == CC_STATE_PROBING && idle_us > p->t_win))
		s->sampled_at_us = f->now_us - synctcp_sample_us(s, p);
	if (!halvings || wnd <= initial)
		return;
	f->ssthresh = s->state == CC_STATE_LEGACY ? cc_max(f->ssthresh, wnd / SYNCTCP_ONE) :
						    wnd / SYNCTCP_ONE;
	synctcp_enter(s, p, f, CC_STATE_LEGACY);
	s->wnd = cc_max(wnd >> cc_min(halvings, 31), initial);
	s->held_wnd = 0;
	s->least_us = SYNCTCP_NO_RTT;
	synctcp_output(s, p, f, false);
}

static inline void synctcp_report(const struct synctcp *s, struct cc_report *report)
{
	*report = (struct cc_report){
		.srtt_us = s->srtt_us,
		.brtt_us = s->brtt_us == SYNCTCP_NO_RTT ? 0 : s->brtt_us,
		.qd_us = cc_excess(s->srtt_us, s->brtt_us),
		.state = s->state,
		.forward = s->forward,
	};
}

#endif
