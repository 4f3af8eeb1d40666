/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the sockops program and the algorithms keep on a socket that has the option. */
#ifndef BPF_ONE_WAY_STORAGE_H
#define BPF_ONE_WAY_STORAGE_H

#include "../cc/oneway.h"

struct one_way {
	/* As a receiver of data. */
	u32 clock_offset_us; /* random, so that stamps do not tell the uptime */
	u32 ack, data_segs_in, acked_at_us; /* as of the latest ACK */
	u32 paused_at_us, pause_us;
	u32 decided_for; /* the segment, counted from 1, that due is about */
	bool due;

	/* As a sender. The option is parsed before its ACK reaches the algorithm. */
	bool fresh;
	u32 stamp_us;
	struct oneway estimator;
};

/*
 * All algorithms share this map, and so do the builds before and after an
 * upgrade if its name is the same: count it up when the layout changes.
 */
struct {
	__uint(type, BPF_MAP_TYPE_SK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, struct one_way);
} one_way_1 SEC(".maps");

static inline struct one_way *one_way_of(void *sk, u64 flags)
{
	return bpf_sk_storage_get(&one_way_1, sk, NULL, flags);
}

#endif
