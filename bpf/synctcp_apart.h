/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * cc/synctcp.h, with each CC_APART call going through a global function. The
 * verifier checks such a function once, for any arguments: as far as it knows
 * the pointers may be NULL. It also wants a number returned. The frames of
 * nested calls share 512 bytes of stack, so these nest two deep at most.
 */
#ifndef BPF_SYNCTCP_APART_H
#define BPF_SYNCTCP_APART_H

#define CC_APART(function) function##_apart

#include "../cc/synctcp_state.h"

#define STATE struct synctcp *s, const struct synctcp_params *p
#define FLOW STATE, struct cc_flow *f

/* X(function, parameters, pointers beside s and p, arguments, how to return) */
/* clang-format off */
#define FUNCTIONS(X) \
	X(synctcp_sample,    (FLOW, u32 us),  f,    (s, p, f, us), ) \
	X(synctcp_end_climb, (FLOW, u32 us),  f,    (s, p, f, us), return) \
	X(synctcp_legacy,    (FLOW),          f,    (s, p, f), ) \
	X(synctcp_contested, (FLOW, u32 us),  f,    (s, p, f, us), ) \
	X(synctcp_probing,   (FLOW),          f,    (s, p, f), ) \
	X(synctcp_waiting,   (FLOW),          f,    (s, p, f), ) \
	X(synctcp_emptying,  (FLOW),          f,    (s, p, f), ) \
	X(synctcp_increase,  (STATE, u32 us), true, (s, p, us), ) \
	X(synctcp_reduce, (FLOW, u32 cut, bool all), f, (s, p, f, cut, all), ) \
	X(synctcp_level, (STATE, u32 us, u32 added, u32 unseen), true, (s, p, us, added, unseen), ) \
	X(synctcp_reno, (FLOW, const struct cc_ack *ack), f && ack, (s, p, f, ack), ) \
	X(synctcp_heed_congestion, (FLOW, const struct cc_ack *ack), f && ack, (s, p, f, ack), )

#define DECLARE(function, parameters, ...) __noinline int function##_apart parameters;
#define DEFINE(function, parameters, pointers, arguments, result) \
	__noinline int function##_apart parameters \
	{ \
		if (s && p && pointers) \
			result function arguments; \
		return 0; \
	}

FUNCTIONS(DECLARE)
#include "../cc/synctcp.h"
FUNCTIONS(DEFINE)
/* clang-format on */

#endif
