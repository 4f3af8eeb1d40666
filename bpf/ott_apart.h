/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* cc/ott/ott.h, with its CC_APART call going through a global function: see synctcp_apart.h. */
#ifndef BPF_OTT_APART_H
#define BPF_OTT_APART_H

#define CC_APART(function) function##_apart

struct synctcp_ott;
struct synctcp_ott_params;
struct cc_flow;
struct cc_ack;

__noinline int ott_observe_apart(struct synctcp_ott *s, const struct synctcp_ott_params *p,
				 struct cc_flow *f, const struct cc_ack *ack);

#include "../cc/ott/ott.h"

__noinline int ott_observe_apart(struct synctcp_ott *s, const struct synctcp_ott_params *p,
				 struct cc_flow *f, const struct cc_ack *ack)
{
	return s && p && f && ack && ott_observe(s, p, f, ack);
}

#endif
