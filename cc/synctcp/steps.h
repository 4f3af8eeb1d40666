/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The third stage: the cycle of cycle.h, on the model's queue. A function for each state. */
#ifndef CC_SYNCTCP_STEPS_H
#define CC_SYNCTCP_STEPS_H

#include "backoff.h"

/*
 * Contested flows drain when this bit of the clock changes: every 2.1 s if they
 * yield, and 4.2 s if they compete. A queue that a host's flows hold themselves
 * empties only if they all drain at once.
 */
#define STEP_YIELD_SLOT_SHIFT T(YSLOT, 21)
#define STEP_FAIR_SLOT_SHIFT T(FSLOT, 22)

static inline void step_start(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	u32 delay_us = s->sampler.sample.delay_us, delivered = s->meter.reading.delivered;

	if (!s->read || !s->full || !start_is_over(&s->path, &s->meter, p, path_queue_in(&s->path, delay_us), s->wnd))
		return;
	/* What it goes on with, if the queue proves to be the path's. */
	s->rate = cc_min(rate_of(s->wnd, s->path.floor_us), percent(delivered, 100 + T(SOLD, 90)));
	s->growth.best_climb = s->rate / 2;
	s->recall.carried = delivered;
	flow_drain(s, p, f, delivered, delivered);
}

static inline void step_contest(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	if (!s->contested) {
		s->wnd = cc_clamp(segments_in(s->unreduced, s->drain.top_us) / SEGMENT, RIVAL_MIN_WND,
				  p->coexist == SYNCTCP_FAIR ? CC_MAX_CWND : p->th_t2s);
		rival_begin_epoch(&s->rival, s->wnd, s->wnd);
		f->events |= CC_EVENT_FALLBACK;
	}
	s->contested = true;
	s->rival.empty_us = s->backoff.restraint_us = 0;
	s->backoff.measuring = false;
	cycle_enter(&s->cycle, f, CC_STATE_LEGACY);
}

/* A rival that has only backed off is back within T_wait. */
static inline void step_contested(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	u32 shift = p->coexist == SYNCTCP_FAIR ? STEP_FAIR_SLOT_SHIFT : STEP_YIELD_SLOT_SHIFT;
	u32 elapsed_us = s->sampler.sample.elapsed_us;
	const struct path *m = &s->path;
	bool empty = m->standing_us <= m->base_us + m->margin_us + p->th_emptied;

	s->rival.empty_us = empty ? s->rival.empty_us + elapsed_us : 0;
	flow_set_rate(s, rate_of(s->wnd, m->smooth_us));
	recall_forget(&s->recall);
	if (s->rival.empty_us > p->t_wait || !p->drain_test) {
		s->contested = false;
		s->drain.dips = (u8)cc_min(s->drain.dips, 1);
		s->growth.climb = s->rate / 2;
		flow_probe(s, f);
	} else if ((f->now_us ^ (f->now_us - elapsed_us)) >> shift) {
		flow_drain(s, p, f, s->rate, s->rate);
	}
}

/*
 * The link has slowed, or a climb has passed it. The cycle would take a second
 * to answer, so the rate follows at once, to where it keeps a short queue.
 */
static inline void step_follow(struct flow *s, const struct synctcp_params *p)
{
	const struct reading *r = &s->meter.reading;
	const struct path *m = &s->path;
	bool pulsed = s->drain.running && (s->drain.pulsing || cc_before(r->sent_from_us, s->drain.pulse_end_us));

	if (!p->follow || !s->full || pulsed || !meter_behind(&s->meter, T(SLOPE, 10)) ||
	    r->rise_us <= cc_max(percent(r->span_us, T(SLOPE, 10)), percent(m->roughness.fall_us, T(RISER, 173)) + T(RISE0, 10) * 100) ||
	    s->rate <= path_rate_for(m, r->delivered, percent(p->th_qd, T(OVER, 158))))
		return;
	DBG("follow %.1f D %.1f", s->rate * 4.6875e-5, r->delivered * 4.6875e-5);
	flow_set_rate(s, cc_max(path_rate_for(m, r->delivered, percent(p->th_qd, T(QSTAR, 40))), percent(s->rate, T(FMIN, 30))));
	growth_restart(&s->growth, s->rate);
	s->growth.climb = 0;
	s->meter.mean_span_us = 0;
}

static inline void step_recall(struct flow *s)
{
	s->growth.climb = percent(s->recall.carried - s->rate, T(HELDS, 30));
	s->rate = recall_rate(&s->recall);
	growth_restart(&s->growth, s->rate);
	DBG("recall %.1f", s->rate * 4.6875e-5);
}

/* IV-D. Nothing grows unless the rate is what limits the flow. */
static inline void step_probing(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	u32 elapsed_us = s->sampler.sample.elapsed_us, alpha;
	const struct path *m = &s->path;
	struct backoff *b = &s->backoff;
	bool room = growth_has_room(&s->growth, m, p, s->rate);

	if (f->limit != CC_LIMIT_NETWORK || segments_in(s->rate, m->floor_us) / SEGMENT / 2 > f->max_in_flight)
		return;
	alpha = growth_alpha(&s->growth, &s->cycle, m, p, s->rate);
	if (b->restraint_us) {
		alpha = cc_min(alpha, backoff_alpha(s, p));
		b->restraint_us = room ? cc_excess(b->restraint_us, elapsed_us) : BACKOFF_RESTRAINT_US;
		s->growth.climb = 0;
		s->cycle.t_us = cc_min(s->cycle.t_us, T(RT, 1000) * MS);
	} else if (room && recall_is_due(&s->recall, m, p, s->rate)) {
		step_recall(s);
	} else if (p->refill) {
		u32 delivered = cc_scale(s->meter.reading.delivered, WHOLE, WHOLE - s->loss.background);

		s->rate = sum(s->rate, growth_climb(&s->growth, m, p, s->rate, delivered, elapsed_us, s->cycle.t_us));
	}
	/* Alpha per T_win, as a rate. Rounded up, so that the slowest growth is still growth. */
	s->rate = sum(s->rate, 1 + cc_scale(cc_scale(alpha, RATE_PER_US / SEGMENT, path_loop_us(m)), elapsed_us, p->t_win));
	growth_book(&s->growth, m, p, s->rate, elapsed_us);
}

/*
 * IV-B. A queue that goes in the first half of the hold was a burst, or capacity
 * has come free. One that falls in the second is being drained by flows that saw
 * the signal sooner, and this one must not keep their share.
 */
static inline void step_waiting(struct flow *s, const struct synctcp_params *p, struct cc_flow *f,
				bool due)
{
	const struct path *m = &s->path;
	bool early = s->cycle.t_us < p->t_wait / 2, ours = s->growth.marked;
	bool falling = m->standing_us + percent(p->th_qd, T(FELL, 36)) + percent(m->roughness.fall_us, T(FELLR, 200)) < m->smooth_us;

	if (early && p->refill && path_queue_us(m) <= percent(p->th_qd, ours ? T(ABORT, 25) : T(ABORT2, 54))) {
		flow_probe(s, f);
	} else if (due || (p->catch_up && !early && ours && falling)) {
		s->backoff.restraint_us = 0;
		flow_reduce(s, p, f);
		f->events |= CC_EVENT_REDUCE_DELAY;
	}
}

/* Acts on what the drain showed. */
static inline void step_conclude(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	u32 floor_us = s->path.floor_us;
	enum drain_verdict verdict = drain_conclude(&s->drain, &s->path, p, s->contested);

	DBG("verdict %d low %.1f before %.1f bottom %.1f after %.1f sharp %.1f dips %d", verdict, s->drain.low_us / 1e3, s->drain.before_us / 1e3, s->drain.bottom_sum_us / 1e3 / s->drain.bottom_samples, s->drain.after_us / 1e3, s->drain.sharpest_us / 1e3, s->drain.dips);
	if (verdict == DRAIN_RIVAL) {
		step_contest(s, p, f);
		return;
	}
	if (s->path.floor_us > floor_us + p->th_qd)
		f->events |= CC_EVENT_REROUTE;
	if (verdict == DRAIN_PATH) {
		/* The holds were lost to probing, so it goes on a little higher. */
		s->growth.climb = cc_max(s->growth.best_climb, percent(s->rate, T(FSEED, 3)));
		s->rate = sum(cc_max(s->rate, s->unreduced), percent(s->growth.climb, T(FG, 50)));
	}
	if (verdict == DRAIN_DIP || !recall_is_due(&s->recall, &s->path, p, s->rate))
		recall_forget(&s->recall);
	s->growth.best_climb = 0;
	s->contested = false;
	flow_probe(s, f);
}

/* IV-B. After a loss there is the hold, but no drain. */
static inline void step_emptying(struct flow *s, const struct synctcp_params *p, struct cc_flow *f,
				 bool due)
{
	const struct drain *d = &s->drain;

	if (!d->running) {
		if (due)
			flow_probe(s, f);
	} else if (due && drain_answered(d, &s->path, p)) {
		step_conclude(s, p, f);
	} else if (T(EREST, 1) && d->since_us && !d->dips && !s->backoff.restraint_us && path_queue_us(&s->path) <= p->th_emptied &&
		   recall_is_due(&s->recall, &s->path, p, s->rate)) {
		step_recall(s);
	}
}

/* What the latest reading and the queue's height call for, in any state of the cycle. */
static inline void step_readings(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	u32 queue_us = path_queue_us(&s->path);

	if (queue_us > p->th_qd && !loss_heavy(&s->loss, p))
		s->backoff.restraint_us = 0;
	if (queue_us > percent(p->th_qd, T(TALL, 200)))
		s->recall.tall = true;
	if (!s->read)
		return;
	s->recall.carried = cc_max(s->recall.carried, cc_min(meter_proven(&s->meter), s->rate));
	if (s->backoff.measuring)
		backoff_measure(s, f);
	else
		step_follow(s, p);
}

/* Once for each sample. A flow that could not have made a queue does not answer for one. */
static inline void step(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	u32 elapsed_us = s->sampler.sample.elapsed_us, qd_us;
	enum cc_state state = s->cycle.state;
	enum cycle_step due;

	s->rival.t_us = sum(s->rival.t_us, s->loaded ? elapsed_us : 0);
	if (state == CC_STATE_LEGACY) {
		s->contested ? step_contested(s, p, f) : step_start(s, p, f);
		return;
	}
	if (!s->contested)
		step_readings(s, p, f);
	if (!s->loaded && state != CC_STATE_EMPTYING)
		return;
	qd_us = cc_excess(path_qd_us(&s->path, p), growth_leeway_us(&s->growth, &s->path, s->rate));
	due = cycle_step(&s->cycle, p, f, qd_us, elapsed_us);
	if (due == CYCLE_INCREASE)
		step_probing(s, p, f);
	else if (state == CC_STATE_WAITING)
		step_waiting(s, p, f, due == CYCLE_REDUCE);
	else if (state == CC_STATE_EMPTYING)
		step_emptying(s, p, f, due == CYCLE_RESUME);
}

#endif
