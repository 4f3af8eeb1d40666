/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Guards on loss.
 *
 * Guard loss_tolerance. The paper cuts an eighth for any loss, so one in a
 * thousand leaves a long link idle. Here a loss is one of three kinds:
 *
 *   heavy   more than the tolerated rate: a policer, a tiny buffer, overload.
 *           Cut as the paper does.
 *   queued  it came with a queue: a shallow buffer, an AQM, or chance.
 *           Remove the flow's share of the queue, which costs no throughput.
 *   stray   neither. Ignore it, unless the latest losses were congestion.
 *
 * Guard loss_restraint. Where the buffer is shorter than Th_qd, delay cannot
 * make us yield, and small cuts with fast growth would starve Reno and CUBIC.
 * So while losses are blamed on congestion, growth matches the cut.
 */
#ifndef CC_SYNCTCP_LOSS_H
#define CC_SYNCTCP_LOSS_H

#include "synctcp_state.h"

/*
 * Each loss adds a segment to a debt, and each delivery pays loss_tolerance
 * off. At half the tolerated rate, chance exceeds a debt of eight once in some
 * 20,000 losses. A new flow has earned nothing, and may lose only two.
 */
#define SYNCTCP_MAX_DEBT (8 * CC_MILLI)
#define SYNCTCP_INITIAL_DEBT (6 * CC_MILLI)

/*
 * Queued losses raise the blame and stray ones lower it, since chance alone
 * gives runs of either. Only a heavy loss or a mark is proof.
 */
#define SYNCTCP_NO_BLAME 4U
#define SYNCTCP_LIKELY_BLAME 6U
#define SYNCTCP_PROVEN_BLAME 7U
/* Restraint ends after this many T_wait without a loss or a queue. */
#define SYNCTCP_RESTRAINT_WAITS 16U

#define SYNCTCP_STRAY_CUT (SYNCTCP_WHOLE / 16)
#define SYNCTCP_LOSS_CUT (SYNCTCP_WHOLE / 8) /* the paper's beta of 0.875 */
#define SYNCTCP_RENO_CUT (SYNCTCP_WHOLE / 2)

enum synctcp_loss {
	SYNCTCP_LOSS_NONE,
	SYNCTCP_LOSS_STRAY,
	SYNCTCP_LOSS_QUEUED,
	SYNCTCP_LOSS_HEAVY,
	SYNCTCP_LOSS_UNEXPLAINED, /* the RTT shows a queue that the peer denies */
};

static inline bool synctcp_restrained(const struct synctcp *s, const struct synctcp_params *p)
{
	return p->loss_restraint && s->blame > SYNCTCP_NO_BLAME;
}

static inline void synctcp_acquit(struct synctcp *s)
{
	s->blame = cc_min(s->blame, SYNCTCP_NO_BLAME);
}

/* In Probing. While a queue shows, the link is full and the restraint stays. */
static inline void synctcp_review_restraint(struct synctcp *s, const struct synctcp_params *p,
					    struct cc_flow *f)
{
	if (!synctcp_queue_gone(s, p))
		s->in_state_us = cc_min(s->in_state_us, 2 * p->t_wait);
	if (s->in_state_us <= SYNCTCP_RESTRAINT_WAITS * p->t_wait)
		return;
	synctcp_acquit(s);
	synctcp_enter(s, p, f, CC_STATE_PROBING);
}

/*
 * Growth per T_win after a cut of d. About 2d a round trip is fair to Reno at
 * equal loss (RFC 9438), but a paced flow loses less, so this is half of it.
 */
static inline u32 synctcp_restrained_alpha(const struct synctcp *s, const struct synctcp_params *p)
{
	return cc_scale(s->last_cut / (SYNCTCP_WHOLE / SYNCTCP_ONE), p->t_win, s->srtt_us);
}

/*
 * On a short path the stack sends up to half the window at once, whatever the
 * pacing rate. Where that is proved to overflow, the slack must go.
 */
static inline u32 synctcp_restrained_cwnd(const struct synctcp *s, const struct synctcp_params *p)
{
	u32 wnd = s->wnd;

	if (p->loss_restraint && s->blame == SYNCTCP_PROVEN_BLAME)
		wnd = cc_min(wnd, synctcp_sent_in(s, s->srtt_us + s->srtt_us / 4));
	return wnd / SYNCTCP_ONE;
}

static inline enum synctcp_loss synctcp_classify_loss(struct synctcp *s,
						      const struct synctcp_params *p,
						      const struct cc_ack *ack, u32 lost)
{
	u32 debt = cc_min(s->loss_debt, SYNCTCP_MAX_DEBT) + cc_min(lost, 32) * CC_MILLI;

	s->loss_debt = cc_excess(debt, cc_min(ack->acked, CC_MAX_CWND) * p->loss_tolerance);
	if (!lost)
		return SYNCTCP_LOSS_NONE;
	if (ack->has_forward && ack->rtt_us > s->rtt_us + p->th_qd)
		return SYNCTCP_LOSS_UNEXPLAINED;
	if (!p->loss_tolerance || s->loss_debt > SYNCTCP_MAX_DEBT)
		return SYNCTCP_LOSS_HEAVY;
	return synctcp_qd_now_us(s, p) > p->th_emptied ? SYNCTCP_LOSS_QUEUED : SYNCTCP_LOSS_STRAY;
}

/* Whether a loss calls for a reduction. Moves the blame. */
static inline bool synctcp_loss_counts(struct synctcp *s, const struct synctcp_params *p,
				       const struct cc_flow *f, enum synctcp_loss loss)
{
	bool emptying = s->state == CC_STATE_EMPTYING;
	bool climbing = s->surging || (p->start_exit && synctcp_in_slow_start(s, f));

	if (loss == SYNCTCP_LOSS_NONE)
		return false;
	/* Where pacing rules, a window lasts a loop and its cut shows a loop later. */
	if (emptying && s->slack_us &&
	    s->in_state_us < cc_max(s->peak_us, s->rtt_us) + 2 * s->slack_us) {
		s->loss_debt = cc_min(s->loss_debt, SYNCTCP_INITIAL_DEBT);
		return false;
	}
	/* These states are already dealing with the queue. */
	if (loss == SYNCTCP_LOSS_QUEUED && (emptying || climbing))
		return false;
	/* A loss after we have backed off is evidence that it was not us. */
	if (loss == SYNCTCP_LOSS_STRAY && (emptying || !synctcp_restrained(s, p))) {
		s->blame = cc_excess(s->blame, 1);
		return false;
	}
	if (loss == SYNCTCP_LOSS_HEAVY || s->blame == SYNCTCP_PROVEN_BLAME)
		s->blame = SYNCTCP_PROVEN_BLAME;
	else if (loss == SYNCTCP_LOSS_STRAY)
		s->blame--;
	else
		s->blame = cc_min(s->blame + 1, SYNCTCP_LIKELY_BLAME);
	return true;
}

/* The least cut for a loss that counts; equation 5 may ask for more. */
static inline u32 synctcp_least_cut(const struct synctcp *s, enum synctcp_loss loss)
{
	switch (loss) {
	case SYNCTCP_LOSS_QUEUED:
		/* On a long path the queue's share is too little to make room for others. */
		return s->blame >= SYNCTCP_LIKELY_BLAME ? SYNCTCP_STRAY_CUT : 0;
	case SYNCTCP_LOSS_STRAY:
		return SYNCTCP_STRAY_CUT;
	case SYNCTCP_LOSS_UNEXPLAINED:
		return SYNCTCP_RENO_CUT;
	default:
		return SYNCTCP_LOSS_CUT;
	}
}

#endif
