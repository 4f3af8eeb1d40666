/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The parameters of synctcp. The commands, the module and the reference page
 * all derive from these lists.
 *
 * Every value is a u32, in one of these units:
 *
 *   US        microseconds
 *   SEGMENTS  a count
 *   MILLI     thousandths
 *   SWITCH    0 is off, 1 is on
 *   COEXIST   0 is yield, 1 is fair
 */
#ifndef CC_SYNCTCP_PARAMS_H
#define CC_SYNCTCP_PARAMS_H

#include "cc.h"

/* clang-format off */

/* X(name, unit, min, max, default, help) */
#define SYNCTCP_PARAMS(X) \
	X(th_qd,      US,       1000,  1000000,  12000,  "queue delay that signals congestion; the same for all senders on a bottleneck") \
	X(t_win,      US,       10000, 2000000,  100000, "period over which delay is averaged and the window grows by alpha") \
	X(t_wait,     US,       10000, 10000000, 500000, "how long the window is frozen before and after a reduction") \
	X(t_sample,   US,       1000,  1000000,  10000,  "time between delay samples") \
	X(th_emptied, US,       100,   500000,   2000,   "queue delay up to which the queue counts as empty") \
	X(th_t2s,     SEGMENTS, 4,     10000,    16,     "window at which Legacy hands over to Sync-TCP; the floor beside loss-based flows") \
	X(th_s2t,     SEGMENTS, 2,     10000,    8,      "window below which Sync-TCP falls back to Legacy") \
	X(lambda,     MILLI,    1000,  4000,     1100,   "a reduction removes this many times the flow's share of the queue") \
	X(coexist,    COEXIST,  0,     1,        0,      "beside loss-based flows: yield to them, or compete as Reno would") \
	X(min_filter, SWITCH,   0,     1,        1,      "sample the least RTT of each t_sample, not the latest")

/* X(C identifier, name). A profile is the defaults with the values of its own list. */
#define SYNCTCP_PROFILES(X) \
	X(DEFAULT,     "default") \
	X(PAPER,       "paper") \
	X(LOW_LATENCY, "low-latency")

#define SYNCTCP_PROFILE_DEFAULT(SET)

#define SYNCTCP_PROFILE_PAPER(SET) \
	SET(lambda, 1250) \
	SET(min_filter, 0)

#define SYNCTCP_PROFILE_LOW_LATENCY(SET) \
	SET(th_qd, 5000) \
	SET(th_emptied, 1000)

/* LESS(a, b, why): a must be less than b. */
#define SYNCTCP_RULES(LESS) \
	LESS(t_sample,   t_win,  "the average needs several samples") \
	LESS(t_win,      t_wait, "every flow's average must reach the signal before the first flow reduces") \
	LESS(th_emptied, th_qd,  "an empty queue must not signal congestion") \
	LESS(th_s2t,     th_t2s, "a flow would switch back and forth")

/* clang-format on */

enum synctcp_coexist {
	SYNCTCP_YIELD,
	SYNCTCP_FAIR,
};

struct synctcp_params {
	SYNCTCP_PARAMS(CC_PARAM_MEMBER)
};

#endif
