/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The response to loss and to ECN marks. Like a drain it is an experiment: the
 * rate falls to just under what got through, and if loss goes on regardless,
 * the rate comes back.
 *
 * Where the buffer is shorter than Th_qd, or there is a policer, delay cannot
 * make the flow yield, and small cuts with fast growth would starve Reno and
 * CUBIC. So after such a loss growth is restrained, to match the cut.
 */
#ifndef CC_SYNCTCP_BACKOFF_H
#define CC_SYNCTCP_BACKOFF_H

#include "state.h"

/* A little less than the paper's 1/8, since what the link delivers bounds the rate as well. */
#define BACKOFF_CUT (WHOLE / T(LCUT, 12))
/* Restraint ends after this long without a queue. */
#define BACKOFF_RESTRAINT_US (T(RESTR, 6000) * MS)

/*
 * Alpha after a cut of d. About 2d a round trip is fair to Reno at equal loss
 * (RFC 9438), but a paced flow loses less, so this is half of it.
 */
static inline u32 backoff_alpha(const struct flow *s, const struct synctcp_params *p)
{
	return cc_scale(percent(s->backoff.cut / (WHOLE / SEGMENT), T(FRIEND, 100)), p->t_win, s->path.standing_us);
}

static inline void backoff_cut(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	const struct sample *x = &s->sampler.sample;
	const struct path *m = &s->path;
	struct backoff *b = &s->backoff;
	bool heavy = loss_heavy(&s->loss, p);
	bool deep = path_queue_in(m, x->latest_us) > p->th_qd + percent(m->margin_us, T(LDM, 125));

	/* The peer's clock may be hiding the queue that overflowed. */
	b->cut = x->back_us > p->th_qd + m->margin_us * T(BACKM, 4) ? WHOLE / 2 : heavy ? CYCLE_LOSS_CUT : BACKOFF_CUT;
	b->from = cc_min(s->rate, s->growth.seen);
	b->undo = b->undo ?: s->rate;
	if (deep && !heavy)
		b->restraint_us = 0;
	else if (p->loss_restraint && (heavy || !b->restraint_us))
		b->restraint_us = BACKOFF_RESTRAINT_US;
	s->growth.fair = s->growth.climb = 0;
	s->growth.marked = 0;
	if (s->cycle.state == CC_STATE_WAITING && T(LWAIT, 1)) {
		flow_reduce(s, p, f);
	} else if (!s->drain.running) {
		s->rate = path_pace_of(m, s->rate, path_queue_us(m));
		cycle_enter(&s->cycle, f, CC_STATE_EMPTYING);
	}
	flow_set_rate(s, less_cut(s->rate, b->cut));
	s->unreduced = s->rate;
}

/* A train overflows a short buffer long before the link is full, so no restraint follows. */
static inline void backoff_end_start(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	u32 rate = percent(rate_of(s->wnd, s->sampler.sample.latest_us), T(LSTART, 76));

	if (s->full && s->meter.mean_span_us)
		rate = cc_min(s->meter.mean, rate_of(s->wnd, s->path.floor_us));
	s->rate = s->backoff.from = rate;
	s->backoff.cut = BACKOFF_CUT;
	flow_drain(s, p, f, rate, rate);
	s->growth.climb = percent(rate, T(LSC, 16));
}

/* With the first reading after a cut. One or two losses say nothing of the link's rate. */
static inline void backoff_measure(struct flow *s, const struct cc_flow *f)
{
	u32 delivered = s->meter.reading.delivered;
	struct backoff *b = &s->backoff;
	u32 rate = cc_max(less_cut(delivered, b->cut), s->rate / 2);

	b->measuring = false;
	/* No rival's gentle overflow takes so much at once: the link has slowed. */
	if (delivered < percent(s->recall.carried, T(LDROP, 60)))
		b->restraint_us = 0;
	if (b->restraint_us)
		recall_forget(&s->recall);
	if (b->lost <= T(LMANY, 2) || rate >= s->rate)
		return;
	DBG("measured %.1f -> %.1f", s->rate * 4.6875e-5, rate * 4.6875e-5);
	b->from = cc_min(b->from, delivered);
	b->at_us = f->now_us + s->path.floor_us / 4;
	flow_set_rate(s, rate);
	s->unreduced = s->rate;
}

/* Tells the model of the segments since it was last told. Returns whether they show congestion. */
static inline bool backoff_congested(struct flow *s, const struct synctcp_params *p, u32 lost)
{
	const struct path *m = &s->path;
	struct backoff *b = &s->backoff;
	bool queued = cc_excess(s->sampler.sample.latest_us, m->floor_us + percent(m->roughness.fall_us, T(LQR, 240))) > cc_min(p->th_emptied, m->floor_us / 2);
	bool starting = flow_starting(s);
	struct losses n = {
		.lost = lost,
		.sent = b->acked + lost,
		.rate = starting ? rate_of(s->wnd, m->floor_us) : s->rate,
		.blameless = !queued && !starting && (s->cycle.state == CC_STATE_EMPTYING || s->rate < percent(b->from, T(INNO, 94))),
		.starting = !queued && starting,
	};
	bool congested = loss_add(&s->loss, p, &n);

	if (lost && n.blameless && b->restraint_us && s->loss.background && !loss_heavy(&s->loss, p)) {
		DBG("acquit");
		b->restraint_us = 0;
		s->rate = cc_max(s->rate, percent(b->from, T(LBACK, 100)));
	}
	return congested;
}

/* On a loss or a mark, and with each sample. It acts once for each RTT of data. */
static inline void backoff_heed(struct flow *s, const struct synctcp_params *p, struct cc_flow *f,
				const struct cc_ack *ack)
{
	const struct sample *x = &s->sampler.sample;
	struct backoff *b = &s->backoff;
	bool congested = ack->marked || (s->contested && ack->lost);

	if (cc_before(x->sent_at_us, b->at_us)) {
		b->lost = sum(b->lost, ack->lost);
		b->acked = 0;
		return;
	}
	b->at_us = x->sent_at_us; /* keeps it within reach of a wrap */
	congested |= !s->contested && backoff_congested(s, p, ack->lost);
	b->acked = 0;
	if (!congested)
		return;
	DBG("loss p0 %.2f%% all %.2f%%", s->loss.background / 655.36, s->loss.overall / 655.36 / 256);
	f->events |= ack->marked ? CC_EVENT_REDUCE_ECN : CC_EVENT_REDUCE_LOSS;
	if (s->contested)
		s->wnd = rival_reduce(&s->rival, s->wnd);
	else if (flow_starting(s))
		backoff_end_start(s, p, f);
	else
		backoff_cut(s, p, f);
	/* The stack takes a quarter of an RTT to call a segment lost. */
	b->at_us = f->now_us + s->path.floor_us / 4;
	b->lost = 0;
	b->measuring = !s->contested;
	s->full = true;
	meter_restart(&s->meter, &s->path, f, x);
}

#endif
