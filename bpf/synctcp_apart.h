/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * cc/synctcp/synctcp.h, with each CC_APART call going through a global function. The
 * verifier checks such a function once, for any arguments: as far as it knows
 * the pointers may be NULL. It also wants a number returned. The frames of
 * nested calls share 512 bytes of stack, so these nest two deep at most.
 */
#ifndef BPF_SYNCTCP_APART_H
#define BPF_SYNCTCP_APART_H

#define CC_APART(function) function##_apart

#include "../cc/synctcp/paper.h"
#include "../cc/synctcp/state.h"

#define PARAMS const struct synctcp_params *p
#define REST PARAMS, struct cc_flow *f
#define FLOW struct flow *s, REST
#define ACK const struct cc_ack *ack

/* X(function, parameters, pointers beside s, p and f, arguments, how to return) */
/* clang-format off */
#define FUNCTIONS(X) \
	X(flow_init,     (FLOW),                      true, (s, p, f), ) \
	X(flow_sample,   (FLOW, ACK),                 ack,  (s, p, f, ack), return) \
	X(model_add,     (FLOW, ACK),                 ack,  (s, p, f, ack), ) \
	X(flow_grow_wnd, (FLOW, u32 acked),           true, (s, p, f, acked), return) \
	X(backoff_heed,  (FLOW, ACK),                 ack,  (s, p, f, ack), ) \
	X(step,          (FLOW),                      true, (s, p, f), ) \
	X(regain_hear_scout, (FLOW),                  true, (s, p, f), ) \
	X(regain_send_scout, (FLOW),                  true, (s, p, f), ) \
	X(output,        (FLOW, u32 acked),           true, (s, p, f, acked), ) \
	X(flow_report,   (const struct flow *s, PARAMS, struct cc_report *f), true, (s, p, f), ) \
	X(paper_init,    (struct paper *s, REST),     true, (s, p, f), ) \
	X(paper_on_ack,  (struct paper *s, REST, ACK), ack, (s, p, f, ack), )

#define DECLARE(function, parameters, ...) __noinline int function##_apart parameters;
#define DEFINE(function, parameters, pointers, arguments, result) \
	__noinline int function##_apart parameters \
	{ \
		if (s && p && f && pointers) \
			result function arguments; \
		return 0; \
	}

FUNCTIONS(DECLARE)
#include "../cc/synctcp/synctcp.h"
FUNCTIONS(DEFINE)
/* clang-format on */

#endif
