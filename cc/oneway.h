/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The queue delay of the data path alone, from the peer's clock on its ACKs.
 *
 * An ACK stamped S arrives at time T, for a segment sent at T - RTT. With c the
 * difference between the two clocks,
 *
 *   forward = S - (T - RTT) = propagation + forward queue + c
 *   reverse = T - S         = propagation + reverse queue - c
 *
 * A direction's floor is its value with an empty queue, and its queue delay is
 * the height above that floor. This removes any constant c, and wrap with it.
 *
 * But c drifts, by up to 500 us/s. The least delay of a period shows that drift
 * if the queue was empty at some moment. The forward queue of a Sync-TCP flow
 * empties in every cycle; beside a loss-based flow it may not for minutes, but
 * the reverse queue mostly does. So each period takes a fix from a direction
 * that came close to its floor, and corrects the phase and the rate of a model
 * of c. Without a fix the model runs on at its last rate.
 */
#ifndef CC_ONEWAY_H
#define CC_ONEWAY_H

#include "cc.h"

/* Longer than a cycle of Sync-TCP, which takes up to 3 s. */
#define ONEWAY_PERIOD_US 3200000U
/* The rate is the mean over about this long. */
#define ONEWAY_MEMORY_US 30000000U
/* Rates are in units of 2^-20, about 1 us/s. The limit is NTP's, and a fifth more. */
#define ONEWAY_RATE_SHIFT 20
#define ONEWAY_MAX_RATE 630U

/* A fix may be this far off: two periods of the worst drift, and some noise. */
#define ONEWAY_WIDE_GATE_US 4000U
/* A busy reverse path comes near its floor by chance, so it must come nearer. */
#define ONEWAY_NARROW_GATE_US 1000U
/* Without a fix the gates open by 2^-15, 31 us/s, so that a lost floor is found again. */
#define ONEWAY_DOUBT_SHIFT 15
/* On a quiet path the mean is this near the least, even with the drift not yet known. */
#define ONEWAY_QUIET_US 1500U

/* How long ACKs may lack a stamp, as they do when SACK blocks take its room. */
#define ONEWAY_HOLD_US CC_US_PER_S
/* After this long without a stamp the floors are not to be trusted. */
#define ONEWAY_STALE_US 10000000U
/* A queue longer than the whole RTT by this much is not drift, but nonsense. */
#define ONEWAY_NONSENSE_US 16000U
/* Each offence doubles the wait, from one period to 14 minutes. */
#define ONEWAY_MAX_STRIKES 9U

/* Delays here contain c, and so wrap. The model's drift has been taken out. */
struct oneway_direction {
	u32 floor_us;
	u32 fixed_at_us; /* when the floor was last known to be right */
	u32 least_us; /* of this period */
	u32 least_at_us;
};

/* Starts as all zeros. */
struct oneway {
	struct oneway_direction forward, reverse;

	u32 period_at_us;
	u32 phase_us; /* the drift up to period_at_us */
	s32 rate;
	u32 memory_us; /* the time that the rate was measured over */
	u64 reverse_sum_us; /* of this period's reverse delays, above their least */
	u32 samples;

	u32 least_rtt_us;
	u32 stamped_at_us;
	u32 rest_us; /* the latest stamped RTT without its forward queue */
	u32 probation_us; /* of sense still to come before the stamps count */
	u8 strikes;
	bool started;
	bool has_floors; /* a whole period has passed */
};

/* The drift in a time, which may be negative. */
static inline u32 oneway_drift_us(s32 rate, u32 time_us)
{
	return (u32)((s64)rate * (s32)time_us >> ONEWAY_RATE_SHIFT);
}

static inline u32 oneway_magnitude(s32 value)
{
	return value < 0 ? -(u32)value : (u32)value;
}

static inline u32 oneway_lower(u32 a_us, u32 b_us)
{
	return cc_before(a_us, b_us) ? a_us : b_us;
}

/* Takes in a delay, and returns the queue delay in it. */
static inline u32 oneway_observe(const struct oneway *o, struct oneway_direction *d, u32 delay_us,
				 u32 now_us)
{
	if (!o->samples || cc_before(delay_us, d->least_us)) {
		d->least_us = delay_us;
		d->least_at_us = now_us;
	}
	if (!o->has_floors) {
		d->floor_us = d->least_us;
		d->fixed_at_us = d->least_at_us;
	}
	return delay_us - oneway_lower(d->floor_us, d->least_us);
}

static inline bool oneway_near_floor(const struct oneway_direction *d, u32 gate_us)
{
	u32 doubt_us = (d->least_at_us - d->fixed_at_us) >> ONEWAY_DOUBT_SHIFT;

	return oneway_magnitude((s32)(d->least_us - d->floor_us)) <= gate_us + doubt_us;
}

/* Corrects the model, which was short by error_us when d was at its least. */
static inline void oneway_fix(struct oneway *o, const struct oneway_direction *d, s32 error_us)
{
	u32 at_us = d->least_at_us;
	u32 span_us = o->memory_us + cc_min(at_us - d->fixed_at_us, 100 * ONEWAY_MEMORY_US);
	u32 step = cc_min(cc_scale(oneway_magnitude(error_us), 1U << ONEWAY_RATE_SHIFT,
				   cc_max(span_us, ONEWAY_PERIOD_US / 2)),
			  2 * ONEWAY_MAX_RATE);
	u32 rate = (u32)o->rate + ONEWAY_MAX_RATE; /* from zero up */
	s32 change;

	rate = error_us < 0 ? cc_excess(rate, step) : cc_min(rate + step, 2 * ONEWAY_MAX_RATE);
	change = (s32)(rate - ONEWAY_MAX_RATE) - o->rate;
	o->rate += change;
	o->memory_us = cc_min(span_us, ONEWAY_MEMORY_US);

	o->phase_us += (u32)error_us + oneway_drift_us(change, o->period_at_us - at_us);
	o->forward.least_us -=
		(u32)error_us + oneway_drift_us(change, o->forward.least_at_us - at_us);
	o->reverse.least_us +=
		(u32)error_us + oneway_drift_us(change, o->reverse.least_at_us - at_us);
	/* Before the first fix, the two floors date from different moments. */
	o->forward.floor_us -= oneway_drift_us(change, o->forward.fixed_at_us - d->fixed_at_us);
	o->reverse.floor_us += oneway_drift_us(change, o->reverse.fixed_at_us - d->fixed_at_us);
	o->forward.fixed_at_us = o->reverse.fixed_at_us = at_us;
}

/*
 * A quiet reverse path is the best witness: it tells even a forward queue that
 * grows as slowly as a clock drifts from the drift itself.
 */
static inline void oneway_take_fix(struct oneway *o)
{
	bool quiet = o->reverse_sum_us <= (u64)o->samples * ONEWAY_QUIET_US;
	bool wide = quiet || o->memory_us < 2 * ONEWAY_PERIOD_US;
	bool by_forward = oneway_near_floor(&o->forward, ONEWAY_WIDE_GATE_US);
	bool by_reverse =
		oneway_near_floor(&o->reverse, wide ? ONEWAY_WIDE_GATE_US : ONEWAY_NARROW_GATE_US);

	if (by_reverse && (quiet || !by_forward))
		oneway_fix(o, &o->reverse, (s32)(o->reverse.floor_us - o->reverse.least_us));
	else if (by_forward)
		oneway_fix(o, &o->forward, (s32)(o->forward.least_us - o->forward.floor_us));
}

static inline void oneway_end_period(struct oneway *o, u32 now_us)
{
	o->phase_us += oneway_drift_us(o->rate, now_us - o->period_at_us);
	o->period_at_us = now_us;
	if (o->has_floors)
		oneway_take_fix(o);
	o->forward.floor_us = oneway_lower(o->forward.floor_us, o->forward.least_us);
	o->reverse.floor_us = oneway_lower(o->reverse.floor_us, o->reverse.least_us);
	o->has_floors = true;
	o->reverse_sum_us = 0;
	o->samples = 0;
}

/* Forgets all that the stamps have said. */
static inline void oneway_restart(struct oneway *o, u32 now_us)
{
	o->period_at_us = o->stamped_at_us = now_us;
	o->rate = 0;
	o->memory_us = 0;
	o->reverse_sum_us = 0;
	o->samples = 0;
	o->has_floors = false;
	o->started = true;
}

/* A run of bad stamps is one offence, and starts the same wait again and again. */
static inline void oneway_distrust(struct oneway *o)
{
	if (!o->probation_us && o->strikes < ONEWAY_MAX_STRIKES)
		o->strikes++;
	o->probation_us = ONEWAY_PERIOD_US / 2 << o->strikes;
	o->started = false;
}

/* Takes in the stamp of an ACK, before oneway_on_ack() sees that ACK. */
static inline void oneway_on_stamp(struct oneway *o, u32 now_us, u32 rtt_us, u32 stamp_us)
{
	u32 forward_us, forward_qd_us, reverse_qd_us;

	if (!rtt_us)
		return;
	if (!o->started || now_us - o->stamped_at_us > ONEWAY_STALE_US)
		oneway_restart(o, now_us);
	else if (now_us - o->period_at_us >= ONEWAY_PERIOD_US)
		oneway_end_period(o, now_us);

	forward_us = stamp_us - (now_us - rtt_us);
	forward_us -= o->phase_us + oneway_drift_us(o->rate, now_us - o->period_at_us);
	forward_qd_us = oneway_observe(o, &o->forward, forward_us, now_us);
	reverse_qd_us = oneway_observe(o, &o->reverse, rtt_us - forward_us, now_us);
	if (cc_max(forward_qd_us, reverse_qd_us) > rtt_us + ONEWAY_NONSENSE_US) {
		oneway_distrust(o);
		return;
	}
	o->reverse_sum_us += rtt_us - forward_us - o->reverse.least_us;
	o->samples++;
	o->probation_us = cc_excess(o->probation_us, now_us - o->stamped_at_us);
	o->stamped_at_us = now_us;
	o->rest_us = cc_excess(rtt_us, forward_qd_us);
}

/*
 * Fills in the ACK's forward delay, if there is one to trust. If the ACK had no
 * stamp, the reverse queue is taken to be as it last was. Whatever the peer
 * said, the result is no more than the queue delay that the RTT shows.
 */
static inline void oneway_on_ack(struct oneway *o, u32 now_us, struct cc_ack *ack)
{
	if (!ack->rtt_us)
		return;
	if (!o->least_rtt_us || ack->rtt_us < o->least_rtt_us)
		o->least_rtt_us = ack->rtt_us;
	if (now_us - o->stamped_at_us > ONEWAY_STALE_US)
		o->started = false;
	if (!o->started || o->probation_us || now_us - o->stamped_at_us > ONEWAY_HOLD_US)
		return;
	ack->has_forward = true;
	ack->forward_qd_us = cc_excess(ack->rtt_us, cc_max(o->rest_us, o->least_rtt_us));
}

#endif
