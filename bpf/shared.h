/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * All that the programs and user space share. The Go types are generated from
 * it, and its hash tells whether two builds can use each other's maps.
 */
#ifndef BPF_SHARED_H
#define BPF_SHARED_H

#include "kernel.h"
#include "../cc/cc.h"

/* Events of the adapter's own, above those of enum cc_event. */
enum flow_event {
	FLOW_EVENT_OPEN = 1 << 16,
	FLOW_EVENT_CLOSE = 1 << 17,
};

#define EVENT_BITS 18

/* Bucket i counts queue delays up to QD_FIRST_BOUND_US << i; the last, the rest. */
#define QD_BUCKETS 16
enum histogram {
	QD_FIRST_BOUND_US = 250
};

/* IPv4 addresses are in their IPv6-mapped form. */
struct endpoints {
	u8 src[16];
	u8 dst[16];
	u16 src_port;
	u16 dst_port;
	u32 netns;
};

/* A flow as of its latest event. The table of flows and the ring buffers hold these. */
struct record {
#ifdef OTHER_LAYOUT /* for the test of upgrades */
	u64 other;
#endif
	u64 time_ns; /* only in a ring buffer */
	u64 inode; /* of the socket; 0 if it was not yet accepted */
	u64 bytes_acked;
	u64 pacing_Bps;
	struct endpoints endpoints;
	struct cc_report report;
	u32 events; /* only in a ring buffer */
	u32 cwnd;
	u32 retransmits;
	enum cc_limit limit;
};

struct counters {
	u64 events[EVENT_BITS];
	u64 lost; /* records that found a ring buffer full */
	u64 qd_buckets[QD_BUCKETS];
	u64 qd_sum_us;
};

/* Never loaded: it puts these types in the object's BTF. */
const struct shared {
	struct record record;
	struct counters counters;
	enum cc_event cc_event;
	enum flow_event flow_event;
	enum cc_state state;
	enum cc_reason reason;
	enum histogram histogram;
} shared_types SEC("shared") = {};

#endif
