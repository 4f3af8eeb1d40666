/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * An unpaced sender that its window alone rules, as Linux's Reno is. Compound
 * TCP and Weigle's Sync-TCP change how that window grows and shrinks, and leave
 * the rest as it is here: recovery, timeouts, undo and idle periods.
 */
#ifndef CC_AIMD_H
#define CC_AIMD_H

#include "reno.h"

/* An idle period counts in timeouts, which are the RTT and at least this. */
#define AIMD_MIN_RTO_US 200000U

struct aimd {
	u32 wnd;
	u32 prior_wnd; /* before the latest congestion */
	u32 credit; /* towards the next segment of growth */
	u32 owed; /* in recovery, towards the next segment to send */
};

static inline bool aimd_recovering(const struct cc_flow *f)
{
	return f->phase == CC_PHASE_CWR || f->phase == CC_PHASE_RECOVERY;
}

/* The rate only sizes the stack's bursts, unless fq paces the flow. */
static inline void aimd_output(const struct aimd *a, struct cc_flow *f)
{
	f->cwnd = a->wnd;
	cc_reno_pace(f, f->srtt_us);
}

static inline void aimd_init(struct aimd *a, struct cc_flow *f)
{
	a->wnd = a->prior_wnd = f->cwnd;
	aimd_output(a, f);
}

static inline void aimd_grow(struct aimd *a, u32 segments)
{
	a->wnd = cc_min(a->wnd + segments, CC_MAX_CWND);
}

static inline void aimd_grow_as_reno(struct aimd *a, const struct cc_flow *f, u32 acked)
{
	if (cc_reno_may_grow(f, a->wnd))
		aimd_grow(a, cc_reno_increase(a->wnd, f->ssthresh, &a->credit, acked));
}

/* A decrease also ends slow start. */
static inline void aimd_shrink_to(struct aimd *a, struct cc_flow *f, u32 wnd)
{
	a->wnd = f->ssthresh = cc_max(wnd, CC_MIN_CWND);
	a->credit = 0;
}

/*
 * Ends the handling of an ACK. Recovery spreads its reduction over the round
 * trip, and refills no faster than slow start (RFC 6937).
 */
static inline void aimd_end_ack(struct aimd *a, struct cc_flow *f, u32 acked)
{
	u32 prior_wnd = cc_max(a->prior_wnd, 1);

	aimd_output(a, f);
	if (!aimd_recovering(f))
		return;
	if (f->in_flight < a->wnd) {
		f->cwnd = cc_min(f->in_flight + acked + 1, a->wnd);
		return;
	}
	a->owed += cc_min(acked, ~0U / 2 / cc_max(a->wnd, 1)) * a->wnd;
	f->cwnd = f->in_flight + a->owed / prior_wnd;
	a->owed %= prior_wnd;
}

/* Reduces to wnd, once for each window of data. Returns whether it did. */
static inline bool aimd_on_congestion(struct aimd *a, struct cc_flow *f, enum cc_cause cause,
				      u32 wnd)
{
	bool first = f->phase == CC_PHASE_OPEN;

	if (first) {
		/* What is owed from the outset lets the fast retransmit go at once. */
		a->prior_wnd = a->owed = a->wnd;
		aimd_shrink_to(a, f, wnd);
	}
	if (cause == CC_CAUSE_TIMEOUT) {
		a->wnd = cc_min(f->cwnd, a->wnd); /* the stack's loss window */
		f->events |= CC_EVENT_TIMEOUT;
	} else if (first) {
		f->events |= cause == CC_CAUSE_ECN ? CC_EVENT_REDUCE_ECN : CC_EVENT_REDUCE_LOSS;
	}
	aimd_output(a, f);
	return first;
}

static inline void aimd_on_undo(struct aimd *a, struct cc_flow *f)
{
	a->wnd = cc_max(a->wnd, a->prior_wnd);
	f->events |= CC_EVENT_UNDO;
	aimd_output(a, f);
}

/* The window halves for each timeout spent idle (RFC 2861). Returns whether it did. */
static inline bool aimd_on_restart(struct aimd *a, struct cc_flow *f, u32 idle_us)
{
	u32 halvings = idle_us / (f->srtt_us + AIMD_MIN_RTO_US);

	if (!halvings || a->wnd <= f->initial_cwnd)
		return false;
	f->ssthresh = cc_max(f->ssthresh, a->wnd - a->wnd / 4);
	a->wnd = cc_max(a->wnd >> cc_min(halvings, 31), f->initial_cwnd);
	aimd_output(a, f);
	return true;
}

/* Notes a change between acting as Reno and acting on delay. */
static inline void aimd_set_state(u8 *state, struct cc_flow *f, bool as_reno)
{
	u8 next = as_reno ? CC_STATE_LEGACY : CC_STATE_PROBING;

	if (*state != next)
		f->events |= CC_EVENT_STATE;
	*state = next;
}

/* What flow->delivered will be when the data now being sent is acknowledged. */
static inline u32 aimd_round_end(const struct cc_flow *f, u32 acked)
{
	return f->delivered + f->in_flight + acked;
}

#endif
