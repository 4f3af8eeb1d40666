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
#define DRAIN_PULSE_PERCENT 32
/* Of the queue, it withholds more than all: other flows may not drain theirs. */
#define DRAIN_QUEUE_PERCENT 130
/* Where a rival is in question, withhold this much more, so that a small share still dips. */
#define DRAIN_DEEPER_US (47 * MS)
/* A floor that has risen is tested again, by up to this much. */
#define DRAIN_RETEST_US (58 * MS)
/* The bottom is the mean over this long, once the pace has recovered from the pulse. */
#define DRAIN_RECOVER_US (2 * MS)
#define DRAIN_BOTTOM_US (53 * MS)
/* What comes after is the least over this long, from one RTT after the pulse. */
#define DRAIN_AFTER_US (30 * MS)
/* Other flows' pulses end this much later than ours at most. */
#define DRAIN_SHADOW_US (60 * MS)
/* A fall is sharp at this much of the queue. */
#define DRAIN_SHARP_PERCENT 28
#define DRAIN_SHARP_MOST_PERCENT 400 /* of Th_qd: a taller queue falls no faster */
/* A wandering delay falls by so many roughnesses by itself. */
#define DRAIN_SHARP_ROUGHNESSES 2
/* What is in flight cannot argue a queue down below the first, or up by more than the second. */
#define DRAIN_TOP_LEAST_US (16 * MS)
#define DRAIN_TOP_UNSEEN_US (100 * MS)
/* The base moves this much of the way to a floor that has passed a test. */
#define DRAIN_BASE_PERCENT 20
/* A rival keeps at least this much of Th_qd in the queue. */
#define DRAIN_RIVAL_PERCENT 40
/* With this much above the base, any rise in the hold is one, to a flow that competes. */
#define DRAIN_REFILLED_PERCENT 170
/* If a drain takes this much of the queue away, the flows that drained were most of it. */
#define DRAIN_CLEARED_PERCENT 60
/* Only a new route adds more than this to the base, and it then moves by at most this much of that. */
#define DRAIN_TALL_US (150 * MS)
#define DRAIN_STILL_PERCENT 15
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
	u32 sharpest_us; /* of the falls that a pulse may have made */
	u8 dips;
	bool concluded; /* there has been one */
	bool in_doubt; /* the latest left a queue, or was the first */
	u8 doubts; /* that the link ended the start: see retry.h */

	bool running, pulsing;
	u16 bottom_samples;
	u32 before_us, floor_us; /* the delay and the floor at the outset */
	u32 top_us; /* the delay that was then in flight */
	u32 pulse_end_us;
	u32 since_us; /* from then to the latest sample, once that is later */
	u32 low_us, after_us;
	u32 bottom_sum_us;
};

/* Other flows may reduce first, so a sharp fall counts from the middle of Waiting. */
static inline void drain_watch(struct drain *d, const struct path *m, bool expected)
{
	d->sharpest_us = expected ? cc_max(d->sharpest_us, path_fall_us(m)) : 0;
}

/* The samples are an RTT old. What is in flight tells the delay that the next segment will have. */
static inline u32 drain_top_us(const struct path *m, const struct cc_flow *f,
			       const struct sample *x, u32 delivered)
{
	u32 most_us = time_for(f->in_flight + 2, delivered);
	u32 least_us = cc_excess(time_for(cc_excess(f->in_flight, 2), delivered),
				 cc_max(x->back_us, m->holdup.most_us));

	least_us = cc_min(least_us, m->standing_us + cc_max(m->floor_us, DRAIN_TOP_UNSEEN_US));
	return cc_clamp(cc_max(m->standing_us, m->smooth_us), least_us,
			cc_max(most_us, m->floor_us + DRAIN_TOP_LEAST_US));
}

/* Beyond the queue, a pulse withholds what may be queue in disguise: a floor that has risen. */
static inline u32 drain_depth_us(const struct drain *d, const struct path *m)
{
	u32 risen_us = cc_excess(m->floor_us, m->base_us + m->margin_us);
	u32 doubt_us = d->in_doubt || d->dips ? d->top_us / 2 : 0;

	return percent(cc_excess(d->top_us, m->floor_us), DRAIN_QUEUE_PERCENT) +
	       cc_max(cc_min(risen_us, d->dips ? NO_DELAY : DRAIN_RETEST_US),
		      cc_min(doubt_us, DRAIN_DEEPER_US));
}

/* top_us is from drain_top_us(). */
static inline void drain_begin(struct drain *d, const struct path *m,
			       const struct synctcp_params *p, const struct cc_flow *f, u32 top_us)
{
	d->running = d->pulsing = true;
	d->top_us = top_us;
	d->before_us = cc_min(m->standing_us, m->smooth_us);
	d->floor_us = m->floor_us;
	d->pulse_end_us =
		f->now_us +
		cc_min(cc_scale(drain_depth_us(d, m), 100, 100 - DRAIN_PULSE_PERCENT), p->t_wait);
	d->since_us = d->bottom_sum_us = 0;
	d->bottom_samples = 0;
	d->low_us = d->after_us = NO_DELAY;
}

/* Returns whether the pulse ends now. */
static inline bool drain_end_pulse(struct drain *d, u32 now_us)
{
	if (!d->pulsing || time_is_before(now_us, d->pulse_end_us))
		return false;
	d->pulsing = false;
	d->pulse_end_us = now_us;
	return true;
}

/* Whether the segments of a reading may have been sent during the pulse. */
static inline bool drain_spoils(const struct drain *d, const struct reading *r)
{
	return d->running && (d->pulsing || time_is_before(r->sent_from_us, d->pulse_end_us));
}

/* Whether this pulse, or that of another flow with the same signal, may be making the delay fall. */
static inline bool drain_shadows(const struct drain *d)
{
	return d->running && d->since_us <= DRAIN_SHADOW_US;
}

static inline void drain_stop(struct drain *d)
{
	d->running = d->pulsing = false;
}

static inline void drain_add(struct drain *d, const struct sample *x)
{
	u32 since_us = d->pulsing ? 0 :
				    time_between(d->pulse_end_us + DRAIN_RECOVER_US, x->sent_at_us);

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

/* Somebody adds to the queue, and that may hide the dip of a small share. */
static inline bool drain_outgrown(const struct drain *d, const struct path *m,
				  const struct synctcp_params *p)
{
	return d->after_us != NO_DELAY &&
	       d->after_us > d->before_us + m->margin_us + p->th_emptied / 2;
}

static inline u32 drain_bottom_us(const struct drain *d)
{
	return d->bottom_sum_us / cc_max(d->bottom_samples, 1);
}

/* A mean against two minima, so that the rougher the path, the deeper a dip must be. */
static inline bool drain_dipped(const struct drain *d, const struct path *m,
				const struct synctcp_params *p)
{
	return d->after_us != NO_DELAY &&
	       cc_min(d->before_us, d->after_us) >
		       drain_bottom_us(d) + p->th_emptied + m->roughness.fall_us;
}

/* BBR refills too quickly to show a dip, and its queue has by then passed for the floor. */
static inline bool drain_refilled(const struct drain *d, const struct path *m,
				  const struct synctcp_params *p)
{
	return d->low_us > m->base_us + m->margin_us + OF_TH_QD(p, DRAIN_REFILLED_PERCENT) &&
	       m->standing_us > d->low_us + m->margin_us + p->th_emptied;
}

/* A flow that competes needs no dip to go on: it is enough that most of the queue stays. */
static inline bool drain_withstood(const struct drain *d, const struct path *m,
				   const struct synctcp_params *p, bool contested)
{
	if (p->coexist != SYNCTCP_FAIR || !p->drain_test)
		return false;
	if (!contested)
		return (d->in_doubt && path_queue_in(m, d->low_us) > p->th_qd / 2) ||
		       drain_refilled(d, m, p);
	return cc_excess(d->before_us, d->low_us) <
	       cc_excess(d->before_us, m->base_us) / 3 + p->th_qd / 2;
}

/*
 * Flows that yield drain together. Where that clears the queue they have been each other's
 * rivals, and must all stop at once: the windows of any that went on would bring the rest back.
 */
static inline bool drain_cleared(const struct drain *d, const struct path *m,
				 const struct synctcp_params *p)
{
	u32 queue_us = cc_excess(d->before_us, m->base_us + m->margin_us);

	return p->coexist != SYNCTCP_FAIR &&
	       cc_excess(d->before_us, d->low_us) >
		       cc_max(percent(queue_us, DRAIN_CLEARED_PERCENT), p->th_qd);
}

/* Whether the delay fell as our queue would. If a whole signal's worth stayed, it may be chance. */
static inline bool drain_fell(const struct drain *d, const struct path *m,
			      const struct synctcp_params *p)
{
	u32 expected_us = cc_clamp(cc_excess(d->before_us, d->floor_us), p->th_qd,
				   OF_TH_QD(p, DRAIN_SHARP_MOST_PERCENT));
	bool stayed = d->low_us >= d->floor_us + m->margin_us + p->th_qd;
	u32 chance_us = stayed ? DRAIN_SHARP_ROUGHNESSES * roughness_us(&m->roughness) : 0;

	return d->sharpest_us >= percent(expected_us, DRAIN_SHARP_PERCENT) + chance_us;
}

/*
 * A crowd's queue takes no notice of one flow's drain either. If each took it for the floor
 * and went on growing, they would climb to the top of the buffer together.
 */
static inline bool drain_crowded(const struct drain *d, const struct path *m,
				 const struct synctcp_params *p)
{
	u32 height_us = cc_excess(d->low_us, m->base_us);
	u32 still_us = percent(height_us, DRAIN_STILL_PERCENT) + p->th_emptied + m->margin_us +
		       m->roughness.fall_us;

	return height_us > DRAIN_TALL_US &&
	       (cc_distance(d->low_us, d->before_us) > still_us ||
		(d->after_us != NO_DELAY && d->after_us > d->low_us + still_us));
}

/*
 * Ends the experiment. Unless the delay dipped or is a crowd's, the lowest that it reached
 * is the floor. The base follows slowly, and only when a drain finds the same floor again.
 */
static inline enum drain_verdict drain_conclude(struct drain *d, struct path *m,
						const struct synctcp_params *p, bool contested)
{
	bool dipped = p->drain_test && drain_dipped(d, m, p);
	u32 left_us = cc_excess(d->low_us, m->base_us + m->margin_us);

	if (contested && drain_cleared(d, m, p))
		d->dips = 0;
	else if ((dipped || drain_withstood(d, m, p, contested)) &&
		 left_us > OF_TH_QD(p, DRAIN_RIVAL_PERCENT))
		d->dips = (u8)cc_min(d->dips + 1U, DRAIN_MAX_DIPS);
	else if (!drain_outgrown(d, m, p))
		d->dips = (u8)cc_excess(d->dips, 1);
	drain_stop(d);
	d->in_doubt = dipped || !drain_emptied(d, m, p) || !d->concluded;
	d->concluded = true;
	if (d->dips >= (contested ? 1 : DRAIN_DIPS_TO_CONTEST))
		return DRAIN_RIVAL;
	if (dipped)
		return DRAIN_DIP;
	if (drain_crowded(d, m, p))
		return DRAIN_OURS;
	if (d->low_us + p->th_emptied >= d->floor_us &&
	    d->low_us < d->floor_us + m->margin_us + p->th_qd / 4)
		m->base_us += percent(m->floor_us - m->base_us, DRAIN_BASE_PERCENT);
	m->floor_us = cc_min(d->low_us, cc_max(d->before_us, m->floor_us));
	return p->drain_test && !drain_fell(d, m, p) ? DRAIN_PATH : DRAIN_OURS;
}

#endif
