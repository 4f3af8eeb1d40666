/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The third stage: the cycle of cycle.h, on the model's queue. A function for each state. */
#ifndef CC_SYNCTCP_STEPS_H
#define CC_SYNCTCP_STEPS_H

#include "doubt.h"
#include "legacy.h"
#include "regain.h"
#include "track.h"

/* The link is this far behind, and the delay has risen as fast, and by more than its roughness. */
#define FOLLOW_BEHIND_PERCENT 15
#define FOLLOW_ROUGH_PERCENT 133
#define FOLLOW_RISE_US 850U
/* Queues, of Th_qd: the least that the rate would make, and the one that it is lowered to. */
#define FOLLOW_FROM_PERCENT 220
#define FOLLOW_TO_PERCENT 8
/* One reading may be a stall, so it leaves at least this much of the rate. */
#define FOLLOW_LEAST_PERCENT 47

/*
 * The link has slowed, or a climb has passed it. The cycle would take a second
 * to answer, so the rate follows at once, to where it keeps a short queue.
 */
static inline void step_follow(struct flow *s, const struct synctcp_params *p)
{
	const struct reading *r = &s->meter.reading;
	const struct path *m = &s->path;

	if (!p->follow || !s->full || drain_spoils(&s->drain, r) ||
	    !meter_behind(&s->meter, FOLLOW_BEHIND_PERCENT) ||
	    r->rise_us <=
		    cc_max(percent(r->span_us, FOLLOW_BEHIND_PERCENT),
			   percent(m->roughness.fall_us, FOLLOW_ROUGH_PERCENT) + FOLLOW_RISE_US) ||
	    s->rate <= path_rate_for(m, r->delivered, OF_TH_QD(p, FOLLOW_FROM_PERCENT)))
		return;
	flow_set_rate(s, cc_max(path_rate_for(m, r->delivered, OF_TH_QD(p, FOLLOW_TO_PERCENT)),
				percent(s->rate, FOLLOW_LEAST_PERCENT)));
	s->growth.climb = s->growth.known = 0;
	growth_restart(&s->growth, s->rate);
	s->meter.mean_span_us = 0;
}

/* IV-D. */
static inline void step_probing(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	u32 elapsed_us = s->sampler.sample.elapsed_us, alpha;
	const struct path *m = &s->path;

	if (!flow_may_grow(s, f))
		return;
	alpha = growth_alpha(&s->growth, &s->cycle, m, p, s->rate);
	if (p->refill && !(growth_has_room(m, p) && regain_recall(s, p))) {
		u32 delivered =
			cc_scale(s->meter.reading.delivered, WHOLE, WHOLE - s->loss.background);

		s->rate = sum(s->rate, growth_climb(&s->growth, m, p, s->rate, delivered,
						    elapsed_us, s->cycle.t_us));
	}
	/* Alpha per T_win, as a rate. Rounded up, so that the slowest growth is still growth. */
	s->rate = sum(s->rate, 1 + cc_scale(cc_scale(alpha, RATE_PER_US / SEGMENT, path_loop_us(m)),
					    elapsed_us, p->t_win));
	growth_book(&s->growth, m, p, s->rate, elapsed_us);
	if (p->drain_test && !s->unsteady.for_ms)
		s->path.floor_us += growth_unnoticed_us(&s->growth, m, p);
}

/* Probing on an unsteady link. Returns whether a queue is being ridden out, and is no signal yet. */
static inline bool step_tracking(struct flow *s, const struct synctcp_params *p,
				 const struct cc_flow *f, u32 qd_us)
{
	u32 rate = track_rate(&s->path, p, s->rate, s->sampler.sample.elapsed_us);

	if (rate < s->rate)
		s->cycle.t_us = s->growth.marked = 0;
	if (rate < s->rate || flow_may_grow(s, f))
		flow_set_rate(s, rate);
	s->recall.carried =
		cc_min(s->recall.carried, percent(s->unsteady.usual, TRACK_RECALL_PERCENT));
	return qd_us > p->th_qd && s->stood_ms * MS <= TRACK_SIGNAL_WAITS * p->t_wait;
}

/* A queue has gone at this much of Th_qd. */
#define WAITING_GONE_PERCENT 16
/* Probing then goes on as if from this time, not from its gentle beginning. */
#define WAITING_RESUME_US (590 * MS)

/*
 * IV-B. A queue that goes in the first half of the hold was a burst, or capacity has
 * come free. Later it may be that others have reduced, unless it came as a leap,
 * which no cycle makes. Our own pace may have emptied such a one, so the flow goes
 * halfway back to what the link has carried. All the way would ratchet it down in a
 * swing, where it never carries more than was sent.
 */
static inline void step_waiting(struct flow *s, const struct synctcp_params *p, struct cc_flow *f,
				bool due)
{
	if (p->refill && (s->recall.leapt || s->cycle.t_us < p->t_wait / 2) &&
	    path_queue_us(&s->path) <= OF_TH_QD(p, WAITING_GONE_PERCENT)) {
		if (s->recall.leapt)
			flow_set_rate(s, s->rate - cc_excess(s->rate, s->meter.best) / 2);
		flow_probe(s, f);
		s->cycle.t_us = WAITING_RESUME_US;
	} else if (due) {
		flow_reduce(s, p, f);
		f->events |= CC_EVENT_REDUCE_DELAY;
	}
}

/* A needless drain cost the two holds, so Probing goes on this much higher, and with a climb. */
#define RESUME_GAIN_PERCENT 4
#define RESUME_CLIMB_PERCENT 10
/* A delay that rose by itself may fall again behind our queue. Probing from this time finds out. */
#define RESUME_RETEST_US (1500 * MS)

/* The delay took no notice of the drain, and the floor has risen by so much. */
static inline void step_resume(struct flow *s, const struct synctcp_params *p, struct cc_flow *f,
			       u32 risen_us)
{
	s->growth.fair = 0;
	s->growth.climb = cc_max(s->growth.climb, percent(s->rate, RESUME_CLIMB_PERCENT));
	s->rate = sum(cc_max(s->rate, s->unreduced), percent(s->rate, RESUME_GAIN_PERCENT));
	flow_probe(s, f);
	if (risen_us > s->path.margin_us + p->th_qd / 2)
		s->cycle.t_us = RESUME_RETEST_US;
}

/* A rival takes a share. While a flow keeps this much of its best rate, there is none to yield to. */
#define STEP_UNRIVALLED_PERCENT 75

/* Acts on what the drain showed. */
static inline void step_conclude(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	bool contested = s->regime == REGIME_CONTESTED;
	u32 floor_us = s->path.floor_us;
	enum drain_verdict verdict = drain_conclude(&s->drain, &s->path, p, contested);
	u32 risen_us = cc_excess(s->path.floor_us, floor_us);

	if (verdict == DRAIN_RIVAL && !contested && p->coexist != SYNCTCP_FAIR &&
	    s->rate > percent(s->meter.best, STEP_UNRIVALLED_PERCENT))
		verdict = DRAIN_DIP;
	if (verdict == DRAIN_RIVAL) {
		legacy_contest(s, p, f);
		return;
	}
	if (risen_us > p->th_qd)
		f->events |= CC_EVENT_REROUTE;
	retry_note_verdict(s, verdict);
	if (retry_is_due(s, p, verdict)) {
		retry_begin(s, f);
		return;
	}
	s->regime = REGIME_CYCLE;
	if (verdict == DRAIN_PATH)
		step_resume(s, p, f, risen_us);
	else
		flow_probe(s, f);
	if (verdict == DRAIN_DIP || !recall_is_due(&s->recall, &s->path, p, s->rate))
		recall_forget(&s->recall);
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
	} else if (d->since_us && !d->dips && path_queue_us(&s->path) <= p->th_emptied) {
		regain_recall(s, p);
	}
}

/* What the latest reading and the queue's height call for, in any state of the cycle. */
static inline void step_readings(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	if (path_queue_us(&s->path) > OF_TH_QD(p, RECALL_TALL_PERCENT))
		s->recall.tall = true;
	s->deep_ms = s->stood_ms * MS > p->t_wait / 4 ?
			     ms_of(LEGACY_DEEP_US) :
			     ms_less(s->deep_ms, s->sampler.sample.elapsed_us);
	if (!s->read)
		return;
	s->recall.carried = cc_max(s->recall.carried, cc_min(meter_proven(&s->meter), s->rate));
	if (s->backoff.measuring)
		backoff_measure(s, p, f);
	else if (!flow_tracks(s, p))
		step_follow(s, p);
}

/* Once for each sample. A flow that could not have made a queue does not answer for one. */
static inline void step(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	u32 elapsed_us = s->sampler.sample.elapsed_us, qd_us;
	enum cc_state state = s->cycle.state;
	enum cycle_step due;

	s->cubic.t_us = sum(s->cubic.t_us, s->loaded ? elapsed_us : 0);
	if (state == CC_STATE_LEGACY)
		legacy_step(s, p, f);
	else if (s->regime == REGIME_CYCLE)
		step_readings(s, p, f);
	if (doubt_is_due(s, p, f)) {
		doubt_drain(s, p, f);
		return;
	}
	if (state == CC_STATE_LEGACY || (!s->loaded && state != CC_STATE_EMPTYING))
		return;
	qd_us = path_qd_us(&s->path, p);
	if (state == CC_STATE_PROBING && qd_us > p->th_qd) {
		growth_halt(&s->growth, s->rate);
		s->recall.leapt =
			unsteady_leapt(&s->unsteady, &s->path, p, cc_min(s->rate, s->meter.best));
	}
	if (state == CC_STATE_PROBING && flow_tracks(s, p) && step_tracking(s, p, f, qd_us))
		return;
	due = cycle_step(&s->cycle, p, f, qd_us, elapsed_us);
	if (due == CYCLE_INCREASE)
		step_probing(s, p, f);
	else if (state == CC_STATE_WAITING)
		step_waiting(s, p, f, due == CYCLE_REDUCE);
	else if (state == CC_STATE_EMPTYING)
		step_emptying(s, p, f, due == CYCLE_RESUME);
}

#endif
