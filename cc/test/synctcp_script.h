/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* One Sync-TCP flow, fed with ACKs by a test in place of the stack. */
#ifndef CC_TEST_SYNCTCP_SCRIPT_H
#define CC_TEST_SYNCTCP_SCRIPT_H

#include "check.h"

#include "../synctcp/synctcp.h"
#include "profiles.h"

#define MSS 1000U

static struct synctcp sync;
static struct flow extra;
static struct cc_flow f;
static u32 events; /* all since a test last cleared them */

static inline struct cc_report report(void)
{
	struct cc_report r;

	synctcp_report(&sync, &r);
	return r;
}

/* The paper profile's window, and all else that it keeps. */
static const struct paper *const s = &sync.paper;

static inline double wnd(void)
{
	return (double)s->wnd / SEGMENT;
}

/* In segments a second. */
static inline double rate(void)
{
	return (double)f.pacing_Bps / MSS;
}

/* A bulk sender. Its clock and its count of segments are about to wrap. */
static inline void start_at(u32 cwnd, u32 ssthresh, u32 offset)
{
	sync = (struct synctcp){ 0 };
	f = (struct cc_flow){ .cwnd = cwnd,
			      .ssthresh = ssthresh,
			      .mss = MSS,
			      .initial_cwnd = CC_INIT_CWND,
			      .now_us = offset - 700 * MS,
			      .delivered = offset - 50U,
			      .max_in_flight = CC_MAX_CWND };
	synctcp_init(&sync, &extra, &p, &f);
	events = 0;
}

static inline void start(u32 cwnd, u32 ssthresh)
{
	start_at(cwnd, ssthresh, 0);
}

/* An ACK arrives after a time. */
static inline void deliver(u32 after_us, struct cc_ack ack)
{
	f.now_us += after_us;
	f.delivered += ack.acked;
	f.events = 0;
	synctcp_on_ack(&sync, &extra, &p, &f, &ack);
	events |= f.events;
}

/* One sample. */
static inline void sample(u32 rtt_us)
{
	deliver(10 * MS, (struct cc_ack){ .rtt_us = rtt_us, .acked = 1 });
}

static inline void samples(u32 for_us, u32 rtt_us)
{
	for (u32 t = 0; t < for_us; t += 10 * MS)
		sample(rtt_us);
}

/* Returns how long this RTT takes to end the present state, up to a minute. */
static inline u32 samples_until_change(u32 rtt_us)
{
	u32 t = 0;

	for (u8 state = report().state; report().state == state && t < 60000 * MS; t += 10 * MS)
		sample(rtt_us);
	return t;
}

/* A flow that has just entered Probing, with an empty queue. */
static inline void start_probing(u32 cwnd, u32 brtt_us)
{
	start(cwnd, cwnd);
	sample(brtt_us);
	CHECK_EQ(report().state, CC_STATE_PROBING);
	events = 0;
}

static inline void congestion(enum cc_cause cause)
{
	static const enum cc_phase phases[] = { [CC_CAUSE_LOSS] = CC_PHASE_RECOVERY,
						[CC_CAUSE_ECN] = CC_PHASE_CWR,
						[CC_CAUSE_TIMEOUT] = CC_PHASE_TIMEOUT };

	if (cause == CC_CAUSE_TIMEOUT)
		f.cwnd = 1;
	f.events = 0;
	synctcp_on_congestion(&sync, &extra, &p, &f, cause);
	events |= f.events;
	f.phase = phases[cause];
}

/* The stack begins recovery on an ACK that brings no sample, and ends it. */
static inline void lose(u32 segments)
{
	congestion(CC_CAUSE_LOSS);
	deliver(0, (struct cc_ack){ .acked = 1, .lost = segments });
	f.phase = CC_PHASE_OPEN;
}

static inline void idle(u32 idle_us)
{
	f.now_us += idle_us;
	synctcp_on_restart(&sync, &extra, &p, &f, idle_us);
}

static inline void undo(void)
{
	f.events = 0;
	synctcp_on_undo(&sync, &extra, &p, &f);
	events |= f.events;
	f.phase = CC_PHASE_OPEN;
}

#endif
