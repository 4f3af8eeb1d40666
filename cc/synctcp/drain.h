/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Whose is the queue? Each reduction is an experiment: a pulse withholds enough
 * data to empty the queue, and the delay answers in one of three ways.
 *
 *        ours             the path's            a rival's
 *     ----.               ----------            ----.   .----
 *          \______                                   \_/
 *
 * Our queue falls at once and stays down. The path's own delay takes no notice.
 * A rival's queue dips by our share of it, and is back one RTT later, because the
 * rival's window fills the room. Times here are those of sending.
 */
#ifndef CC_SYNCTCP_DRAIN_H
#define CC_SYNCTCP_DRAIN_H

#include "meter.h"

/* The share of the rate that a pulse sends. Silence would leave no ACK to end it by. */
#define DRAIN_PULSE_PERCENT T(PULSE, 42)
/* Where a rival is in question, withhold this much more, so that a small share still dips. */
#define DRAIN_DEEPER_US (T(DEEP, 32) * MS)
/* A floor that has risen is tested again, by up to this much. */
#define DRAIN_RETEST_US (T(DEEPMAX, 52) * MS)
/* The bottom is the mean over this long, once the pace has recovered from the pulse. */
#define DRAIN_RECOVER_US (T(SKIP, 4) * MS)
#define DRAIN_BOTTOM_US (T(BW, 42) * MS)
/* What comes after is the least over this long, from one RTT after the pulse. */
#define DRAIN_AFTER_US (T(AFTW, 70) * MS)
/* A fall is sharp if it outruns a mean over this long. */
#define DRAIN_SHARP_US (T(QUICKT, 30) * MS)
/* Noise makes a dip now and then. It takes two more dips than none, and at most four are kept. */
#define DRAIN_DIPS_TO_CONTEST 2U
#define DRAIN_MAX_DIPS 4U

enum drain_verdict {
	DRAIN_OURS,
	DRAIN_PATH,
	DRAIN_DIP,
	DRAIN_RIVAL, /* dips, again and again */
};

struct drain {
	/* From one experiment to the next. */
	u32 recent_us, sharpest_us; /* a quick mean, and the most by which the delay fell below it */
	u8 dips;
	bool in_doubt; /* the latest left a queue */

	bool running, pulsing;
	u32 before_us, floor_us; /* the delay and the floor at the outset */
	u32 top_us; /* the delay that was then in flight */
	u32 pulse_end_us;
	u32 since_us; /* from then to the latest sample, once that is later */
	u32 low_us, after_us;
	u32 bottom_sum_us, bottom_samples;
};

/* Other flows may reduce first, so a sharp fall counts from the middle of Waiting. */
static inline void drain_watch(struct drain *d, const struct path *m, const struct sample *x,
			       bool expected)
{
	d->sharpest_us = expected ? cc_max(d->sharpest_us, cc_excess(d->recent_us, m->standing_us)) : 0;
	d->recent_us = cycle_smooth(d->recent_us, m->standing_us, x->elapsed_us, DRAIN_SHARP_US);
}

/* The samples are an RTT old. What is in flight tells the delay that the next segment will have. */
static inline u32 drain_top_us(const struct path *m, const struct cc_flow *f,
			       const struct sample *x, u32 delivered)
{
	u32 flight_us = cc_excess(time_for(cc_excess(f->in_flight, 2), delivered),
				  cc_max(x->back_us, m->roughness.hold_up_us));

	return cc_clamp(flight_us, cc_max(m->standing_us, m->smooth_us),
			m->standing_us + cc_max(m->floor_us, 100 * MS));
}

/*
 * Beyond the queue, a pulse withholds what may be queue in disguise: a floor that
 * has risen, or a delay that the peer's clock puts on the way back.
 */
static inline u32 drain_depth_us(const struct drain *d, const struct path *m, const struct sample *x)
{
	u32 risen_us = cc_excess(m->floor_us, m->base_us + m->margin_us);
	u32 doubt_us = d->in_doubt || d->dips ? d->top_us / 2 : percent(x->back_us, T(BACKD, 50));

	return percent(cc_excess(d->top_us, m->floor_us), T(OWE, 125)) +
	       cc_max(cc_min(risen_us, d->dips ? NO_DELAY : DRAIN_RETEST_US), cc_min(doubt_us, DRAIN_DEEPER_US));
}

static inline void drain_begin(struct drain *d, const struct path *m,
			       const struct synctcp_params *p, const struct cc_flow *f,
			       const struct sample *x)
{
	d->running = d->pulsing = true;
	d->before_us = cc_min(m->standing_us, m->smooth_us);
	d->floor_us = m->floor_us;
	d->pulse_end_us = f->now_us + cc_min(cc_scale(drain_depth_us(d, m, x), 100, 100 - DRAIN_PULSE_PERCENT), p->t_wait);
	d->since_us = d->bottom_sum_us = d->bottom_samples = 0;
	d->low_us = d->after_us = NO_DELAY;
}

/* Returns whether the pulse ends now. */
static inline bool drain_end_pulse(struct drain *d, u32 now_us)
{
	if (!d->pulsing || cc_before(now_us, d->pulse_end_us))
		return false;
	d->pulsing = false;
	d->pulse_end_us = now_us;
	return true;
}

static inline void drain_add(struct drain *d, const struct sample *x)
{
	u32 since_us = d->pulsing ? 0 : time_between(d->pulse_end_us + DRAIN_RECOVER_US, x->sent_at_us);

	if (!d->running || !since_us)
		return;
	d->since_us = since_us;
	d->low_us = cc_min(d->low_us, x->delay_us);
	if (!d->bottom_samples || since_us < cc_min(d->top_us / 3, DRAIN_BOTTOM_US)) {
		d->bottom_sum_us = sum(d->bottom_sum_us, x->delay_us);
		d->bottom_samples++;
	} else if (since_us > d->top_us) {
		d->after_us = cc_min(d->after_us, x->delay_us);
	}
}

static inline bool drain_emptied(const struct drain *d, const struct path *m,
				 const struct synctcp_params *p)
{
	return path_queue_in(m, d->low_us) <= p->th_emptied;
}

/* On a long path the answer may take longer than T_wait. */
static inline bool drain_answered(const struct drain *d, const struct path *m,
				  const struct synctcp_params *p)
{
	return (drain_emptied(d, m, p) && !d->dips) || d->since_us > d->top_us + DRAIN_AFTER_US;
}

/* A mean against two minima, so that the rougher the path, the deeper a dip must be. */
static inline bool drain_dipped(const struct drain *d, const struct path *m,
				const struct synctcp_params *p)
{
	u32 bottom_us = d->bottom_sum_us / cc_max(d->bottom_samples, 1);

	return d->after_us != NO_DELAY &&
	       cc_min(d->before_us, d->after_us) >
		       bottom_us + percent(p->th_emptied, T(DIP, 80)) + percent(m->roughness.fall_us, T(DIPR, 50));
}

/*
 * Ends the experiment. Unless the delay dipped, the lowest that it reached is the
 * floor. The base follows slowly, and only when withholding more did not help.
 */
static inline enum drain_verdict drain_conclude(struct drain *d, struct path *m,
						const struct synctcp_params *p, bool contested)
{
	bool dipped = p->drain_test && drain_dipped(d, m, p);
	u32 left_us = cc_excess(d->low_us, m->base_us + m->margin_us);
	u32 expected_us = cc_min(cc_excess(d->before_us, d->floor_us), 2 * p->th_qd);

	d->running = d->pulsing = false;
	d->in_doubt = dipped || !drain_emptied(d, m, p);
	if (dipped && left_us > percent(p->th_qd, T(RIVQ, 26)))
		d->dips = (u8)cc_min(d->dips + 1U, DRAIN_MAX_DIPS);
	else
		d->dips = (u8)cc_excess(d->dips, !dipped && left_us <= p->th_emptied ? 2 : 1);
	if (d->dips >= (contested || (p->coexist && T(FAIR1, 0)) ? 1 : DRAIN_DIPS_TO_CONTEST))
		return DRAIN_RIVAL;
	if (dipped)
		return DRAIN_DIP;
	if (d->low_us + p->th_emptied >= d->floor_us)
		m->base_us += percent(m->floor_us - m->base_us, T(CREEP, 25));
	m->floor_us = d->low_us;
	return p->drain_test && d->sharpest_us < percent(expected_us, T(SHARP, 45)) ? DRAIN_PATH : DRAIN_OURS;
}

#endif
