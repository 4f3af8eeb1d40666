/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The response to loss and to ECN marks. Like a drain it is an experiment: the
 * flow falls to just under what got through, and if loss goes on regardless, its
 * rate comes back.
 *
 * Where the buffer is shorter than Th_qd, or there is a policer, delay cannot
 * warn the flow or make it yield. There it is restrained: see restraint.h.
 */
#ifndef CC_SYNCTCP_BACKOFF_H
#define CC_SYNCTCP_BACKOFF_H

#include "blame.h"
#include "restraint.h"
#include "retry.h"

/* A little less than the paper's 1/8, since what the link delivers bounds the rate as well. */
#define BACKOFF_CUT (WHOLE / 12)
/* More losses than this in one RTT prove a limit. Fewer may be chance. */
#define BACKOFF_FEW 2U
/* A path that holds fewer segments has no room for several runs of loss. */
#define BACKOFF_SMALL_WND 16
/* Delivery below the first share of a rate proves a limit; below the second, a slower link. */
#define BACKOFF_PROOF_PERCENT 90
#define BACKOFF_SLOWED_PERCENT 74
/* An AQM acts before the queue has stood at Th_qd. From this much of it, that is the signal. */
#define BACKOFF_SIGNAL_PERCENT 50
/* A start has doubled since the segment that was lost. It keeps this much. */
#define BACKOFF_START_PERCENT 60
/* A reading may span a stall, or the gap between two rounds, so it leaves this much of that. */
#define BACKOFF_START_LEAST_PERCENT 80

/* Answers for all that is in flight. */
static inline void backoff_answer(struct flow *s, const struct cc_flow *f)
{
	s->backoff.at_us = blame_heard_us(s, f);
}

/* A fade takes any number of segments in one run, which counts once. A limit drops again and again. */
static inline void backoff_count(struct flow *s, u32 lost)
{
	if (lost > 1 && wnd_for(flow_rate(s), s->path.floor_us) >= BACKOFF_SMALL_WND)
		lost = 1;
	s->backoff.lost = (u8)cc_min(s->backoff.lost + lost, 255);
	retry_note_losses(s);
}

/*
 * In the cycle a cut is followed by the second hold, or is the signal. On an unsteady
 * link it is neither: an overflow is one more lapse, which is over before any hold is.
 */
static inline void backoff_hold(struct flow *s, const struct synctcp_params *p, struct cc_flow *f,
				bool may_signal)
{
	const struct path *m = &s->path;
	bool probing = s->cycle.state == CC_STATE_PROBING;
	bool signal = probing && may_signal &&
		      path_queue_us(m) > OF_TH_QD(p, BACKOFF_SIGNAL_PERCENT);

	if (probing && flow_tracks(s, p))
		return;
	if (signal || s->cycle.state == CC_STATE_WAITING) {
		flow_reduce(s, p, f);
	} else if (!s->drain.running) {
		/* In Emptying the samples still show the queue that the last cut allowed for. */
		if (probing)
			s->rate = path_pace_of(m, s->rate, path_queue_us(m));
		cycle_enter(&s->cycle, f, CC_STATE_EMPTYING);
	}
}

static inline void backoff_cut(struct flow *s, const struct synctcp_params *p, struct cc_flow *f,
			       const struct cc_ack *ack)
{
	const struct sample *x = &s->sampler.sample;
	const struct path *m = &s->path;
	struct backoff *b = &s->backoff;
	bool heavy = loss_heavy(&s->loss, p);
	bool deep = s->deep_ms || x->latest_us > m->base_us + p->th_qd + path_ack_noise_us(m);

	b->cut = heavy || ack->uncounted ? CUBIC_CUT : BACKOFF_CUT;
	b->undo = b->undo ?: flow_rate(s);
	b->buffered = (b->buffered && b->proven) || path_queue_us(m) > p->th_emptied;
	if (s->regime == REGIME_RESTRAINED) {
		/* A small window on a short path stands for more than any link has carried. */
		b->from = b->proven ? b->from : cc_min(flow_rate(s), s->meter.best);
		restraint_cut(s, p, f, heavy);
		return;
	}
	b->proven = blame_near_limit(b, s->rate);
	b->from = s->growth.known = cc_min(s->rate, s->growth.seen);
	s->growth.fair = s->growth.climb = s->growth.marked = 0;
	backoff_hold(s, p, f, deep && !heavy);
	if (p->loss_restraint && (heavy || !deep)) {
		restraint_begin(s);
		s->wnd = segments_of(wnd_for(s->rate, flow_rtt_us(s)) + 2);
		s->cubic.peak = 0;
		flow_cut_wnd(s, b->cut);
		cycle_enter(&s->cycle, f, CC_STATE_LEGACY);
	}
	flow_set_rate(s, less_cut(s->rate, b->cut));
	s->unreduced = s->rate;
}

/* Then it needs no further reading, which would span the gap after its last round. */
static inline bool backoff_start_is_measured(const struct flow *s)
{
	return s->regime == REGIME_START && s->full && s->meter.mean_span_us;
}

/*
 * A first train overflows a short buffer long before the link is full, so no restraint follows.
 * But it does after a pause, or if the queue is most of the RTT: the link was then full.
 */
static inline void backoff_end_start(struct flow *s, const struct synctcp_params *p,
				     struct cc_flow *f)
{
	u32 delay_us = s->sampler.sample.latest_us;
	u32 rate = percent(flow_rate_in(s, delay_us), BACKOFF_START_PERCENT);
	bool full = s->rate || delay_us > 2 * s->path.floor_us;
	bool deep = delay_us >= s->path.base_us + p->th_qd;

	if (backoff_start_is_measured(s))
		rate = cc_clamp(s->meter.mean, percent(rate, BACKOFF_START_LEAST_PERCENT),
				flow_rate_in(s, s->path.floor_us));
	s->rate = s->backoff.from = rate;
	s->backoff.cut = BACKOFF_CUT;
	/* In a shorter buffer only heavy loss tells a crowd's overflow from the background. */
	if (deep)
		loss_end_start(&s->loss, p);
	if (full && p->loss_restraint && !deep) {
		restraint_begin(s);
		s->wnd /= 2;
		flow_cut_wnd(s, BACKOFF_CUT);
		return;
	}
	path_settle(&s->path, delay_us);
	flow_drain(s, p, f, rate, rate);
}

/* With the first reading after a cut, which is of segments that were sent before it. */
static inline void backoff_measure(struct flow *s, const struct synctcp_params *p,
				   struct cc_flow *f)
{
	u32 delivered = s->meter.reading.delivered, rate = flow_rate(s);
	struct backoff *b = &s->backoff;
	u32 less = cc_max(less_cut(delivered, b->cut), rate / 2);

	b->measuring = false;
	if (b->lost <= BACKOFF_FEW || (b->proven && s->regime == REGIME_RESTRAINED) ||
	    less >= percent(rate, BACKOFF_PROOF_PERCENT))
		return;
	backoff_answer(s, f);
	if (s->regime != REGIME_RESTRAINED) {
		flow_set_rate(s, less);
		s->unreduced = s->rate;
		return;
	}
	s->wnd = cc_max(cc_scale(s->wnd, less, rate), FLOW_MIN_RESTRAINED_WND);
	cubic_begin_epoch(&s->cubic, s->wnd, cc_scale(s->wnd, delivered, less), b->cut);
	/* No rival's gentle overflow takes so much at once: the link has slowed. */
	if (delivered < percent(s->recall.carried, BACKOFF_SLOWED_PERCENT)) {
		s->recall.tall = true;
		flow_probe_from(s, f, 0);
		return;
	}
	b->from = delivered;
	b->proven = true;
	if (!b->buffered && !s->deep_ms)
		loss_blame_policer(&s->loss, p);
	recall_forget(&s->recall);
}

/*
 * Single segments slip through a policer or a full buffer that drops the pairs of others.
 * So after a loss they go on only if the buffer seems to hold no more than a pair.
 */
static inline bool backoff_needs_pairs(const struct flow *s, const struct synctcp_params *p)
{
	return !blame_any_queue(&s->path, p) ||
	       cc_excess(s->sampler.sample.latest_us, s->path.base_us) > time_for(2, s->meter.best);
}

/* On a loss or a mark, and with each sample. It acts once for each RTT of data. */
static inline void backoff_heed(struct flow *s, const struct synctcp_params *p, struct cc_flow *f,
				const struct cc_ack *ack)
{
	const struct sample *x = &s->sampler.sample;
	struct backoff *b = &s->backoff;
	bool contested = s->regime == REGIME_CONTESTED;
	u32 lost = blame_lost(ack);
	enum blame blame = lost ? BLAME_CONGESTION : BLAME_NONE;

	if (ack->rtt_us)
		blame_excuse_stall(s, p, f);
	if (time_is_before(x->sent_at_us, b->at_us)) {
		backoff_count(s, lost);
		b->acked = 0;
		return;
	}
	b->at_us = x->sent_at_us; /* keeps it within reach of a wrap */
	/* Where nothing shows how much is lost, none is excused. */
	if (!contested && !ack->uncounted)
		blame = blame_losses(s, p, f, ack);
	b->acked = 0;
	if (blame == BLAME_DISPROVED)
		flow_probe_from(s, f, b->proven ? 0 : b->from);
	if (blame != BLAME_CONGESTION && !ack->marked)
		return;
	f->events |= ack->marked ? CC_EVENT_REDUCE_ECN : CC_EVENT_REDUCE_LOSS;
	retry_note_cut(s, ack);
	b->paired = backoff_needs_pairs(s, p);
	/* A reading of a lapse is no measure of the link. */
	b->measuring = !contested && !backoff_start_is_measured(s) &&
		       !(s->regime == REGIME_CYCLE && flow_tracks(s, p));
	if (s->regime == REGIME_START || s->regime == REGIME_CYCLE)
		swing_lose(&s->path.swing, cc_excess(x->latest_us, s->path.base_us));
	if (contested)
		flow_cut_wnd(s, CUBIC_CUT);
	else if (s->regime == REGIME_START)
		backoff_end_start(s, p, f);
	else
		backoff_cut(s, p, f, ack);
	backoff_answer(s, f);
	b->lost = 0;
	backoff_count(s, lost);
	s->full = true;
	meter_restart(&s->meter, &s->path, f, x);
}

#endif
