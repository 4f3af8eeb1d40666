/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The second stage: takes a sample into all the estimates. */
#ifndef CC_SYNCTCP_MODEL_H
#define CC_SYNCTCP_MODEL_H

#include "retry.h"
#include "track.h"

/* A flow that is down to this much of its best rate makes no queue, whatever it believes. */
#define MODEL_STARVED_PERCENT 27
/* One that is below this much of it is held down: no cycle of its own goes so low. */
#define MODEL_HELD_PERCENT 60
/* Above this much of Th_qd a queue may be drained by others. */
#define MODEL_CALM_PERCENT 125
/* About 0.5 Mbit/s. A flow that has never had more is held down by something other than its link. */
#define MODEL_SLOWEST_LINK RATE(40)

/* Whether a fall in the delay would be the path's doing. */
static inline bool model_calm(const struct flow *s, const struct synctcp_params *p)
{
	if (s->regime == REGIME_CYCLE && s->rate < percent(s->meter.best, MODEL_STARVED_PERCENT))
		return true;
	if (s->drain.running)
		return !drain_shadows(&s->drain);
	return s->regime == REGIME_CONTESTED ||
	       path_queue_us(&s->path) <= OF_TH_QD(p, MODEL_CALM_PERCENT);
}

/* A flow that is held down drains all the time, and its pulses are too weak to end an excursion. */
static inline struct swing_part model_swing(const struct flow *s)
{
	bool held = s->rate < percent(s->meter.best, MODEL_HELD_PERCENT);

	return (struct swing_part){
		.costly = s->regime != REGIME_CYCLE || s->unsteady.for_ms || held ||
			  s->rate < s->recall.carried,
		.ruled_out = s->regime == REGIME_CONTESTED || (drain_shadows(&s->drain) && !held),
	};
}

/*
 * Over how long the segments of an ACK were sent; a burst leaves at once. The rate
 * does not tell in a start, whose trains are faster, or once a loss has cut it.
 */
static inline u32 model_spread_us(const struct flow *s, const struct cc_flow *f, u32 acked)
{
	u32 time_us = time_for(cc_excess(acked, SPARE_SEGMENTS), flow_rate(s));

	if (s->regime == REGIME_START || f->phase != CC_PHASE_OPEN)
		return 0;
	return cc_min(cc_excess(time_us, BURST_US), s->sampler.sample.elapsed_us);
}

static inline struct part model_part(const struct flow *s, const struct synctcp_params *p,
				     const struct cc_flow *f, u32 acked)
{
	return (struct part){
		.calm = model_calm(s, p),
		.swing = model_swing(s),
		.unsteady = s->unsteady.for_ms,
		.grain_us = time_for(1, cc_max(s->meter.best, MODEL_SLOWEST_LINK)),
		.spread_us = model_spread_us(s, f, acked),
		.excused_us = retry_excused_us(s),
	};
}

/* A flow that its application limits may still have enough in flight to make a signal. */
static inline bool model_loaded(const struct flow *s, const struct synctcp_params *p,
				const struct cc_flow *f, const struct cc_ack *ack)
{
	u32 full = s->cycle.state == CC_STATE_LEGACY ?
			   flow_wnd(s) :
			   wnd_for(s->rate, s->path.floor_us + p->th_qd);

	return !ack->limited || f->in_flight >= full / 2;
}

/*
 * A reading counts from when the link became full or a stall ended, so that it is the flow's
 * share. In a start the delay may leap with every ACK, and only a reading would end that.
 */
static inline void model_meter(struct flow *s, const struct synctcp_params *p,
			       const struct cc_flow *f)
{
	const struct sample *x = &s->sampler.sample;
	const struct path *m = &s->path;
	bool starting = s->regime == REGIME_START, was_full = s->full;
	u32 stretch_us = starting ? START_STRETCH_US : meter_stretch_us(m);

	s->full = s->loaded &&
		  (s->backoff.measuring ||
		   path_queue_in(m, starting ? x->delay_us : m->standing_us) > p->th_emptied);
	s->read = false;
	if (!s->loaded || (s->full && !was_full) || (!starting && flow_stalled(s, p)))
		meter_restart(&s->meter, m, f, x);
	else
		s->read = meter_read(&s->meter, m, f, x,
				     s->backoff.measuring ? cc_max(stretch_us, m->floor_us / 2) :
							    stretch_us);
	/* Beside a rival a low reading says nothing about the link. */
	if (s->read)
		meter_keep_best(&s->meter, s->regime != REGIME_CONTESTED);
}

/*
 * Until a first cycle is over, and in a pulse, delivery moves for other reasons than the link.
 * So it does beside a rival, and in a crowd that overflows the buffer.
 */
static inline void model_unsteady(struct flow *s, const struct synctcp_params *p)
{
	const struct sample *x = &s->sampler.sample;
	bool settled = s->regime == REGIME_CYCLE && s->drain.concluded;

	unsteady_add(&s->unsteady, &s->path, p, x, s->drain.running);
	unsteady_watch(&s->unsteady, &s->path, p, x, s->meter.best, settled && !s->drain.running);
	if (s->regime == REGIME_CONTESTED || loss_above(&s->loss, p, 100))
		s->unsteady = (struct unsteady){};
	else if (s->read && settled && !drain_spoils(&s->drain, &s->meter.reading))
		unsteady_read(&s->unsteady, &s->path, p, x, &s->meter.reading);
}

static inline void model_time_queue(struct flow *s, const struct synctcp_params *p)
{
	u32 queue_us = path_queue_us(&s->path), elapsed_us = s->sampler.sample.elapsed_us;
	bool pressed = s->cycle.state == CC_STATE_PROBING && queue_us > track_hold_us(p);

	s->stood_ms = queue_us > p->th_qd ? ms_more(s->stood_ms, elapsed_us) : 0;
	s->pressed_ms = pressed ? ms_more(s->pressed_ms, elapsed_us) : 0;
}

static inline void model_add(struct flow *s, const struct synctcp_params *p, struct cc_flow *f,
			     const struct cc_ack *ack)
{
	const struct sample *x = &s->sampler.sample;
	bool late = s->cycle.state == CC_STATE_WAITING && s->cycle.t_us >= p->t_wait / 2;

	path_add(&s->path, p, x, model_part(s, p, f, ack->acked));
	drain_watch(&s->drain, &s->path, late || s->drain.running);
	drain_add(&s->drain, x);
	s->loaded = model_loaded(s, p, f, ack);
	model_meter(s, p, f);
	model_unsteady(s, p);
	model_time_queue(s, p);
	f->events |= CC_EVENT_SAMPLE;
}

#endif
