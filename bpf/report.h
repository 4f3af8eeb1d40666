/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Tells user space what the algorithm did. Most ACKs have nothing to tell. A
 * sample writes only to the flow's own record and this CPU's counters. Other
 * events also go to the watchers, if there are any.
 */
#ifndef BPF_REPORT_H
#define BPF_REPORT_H

#include "record.h"

#define MAX_FLOWS (1 << 18) /* further flows run, and are counted, but not listed */
#define MAX_WATCHERS 8
#define RING_BYTES (4 << 20) /* three events each of 10,000 flows at once */

/*
 * Every flow in every namespace, by its socket's address. Socket storage could
 * be listed only by a tracing program, which some kernels forbid.
 */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, MAX_FLOWS);
	__type(key, u64);
	__type(value, struct record);
} flows SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, u32);
	__type(value, struct counters);
} counters SEC(".maps");

/* A ring buffer has one consumer, so each watcher puts its own in a free slot. */
struct {
	__uint(type, BPF_MAP_TYPE_HASH_OF_MAPS);
	__uint(max_entries, MAX_WATCHERS);
	__type(key, u32);
	__array(
		values, struct {
			__uint(type, BPF_MAP_TYPE_RINGBUF);
			__uint(max_entries, RING_BYTES);
		});
} rings SEC(".maps");

/* When each slot's watcher counts as dead or stopped, unless it renews. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, MAX_WATCHERS);
	__type(key, u32);
	__type(value, u64);
} leases SEC(".maps");

/* Atomic only against an interrupt on this CPU: no other writes the counter. */
static inline void count(u64 *counter, u64 amount)
{
	__sync_fetch_and_add(counter, amount);
}

static inline void count_queue_delay(struct counters *c, u32 qd_us)
{
	u64 bucket = 0;

	/* Adds one for each bound exceeded, without a branch for the verifier to follow. */
#pragma unroll
	for (int i = 0; i < QD_BUCKETS - 1; i++) {
		u64 margin = ((u64)QD_FIRST_BOUND_US << i) - qd_us;

		barrier_var(margin);
		bucket += margin >> 63;
	}
	barrier_var(bucket);
	count(&c->qd_buckets[bucket % QD_BUCKETS], 1);
	count(&c->qd_sum_us, qd_us);
}

static inline void *watcher_ring(u32 slot, u64 now_ns)
{
	const u64 *lease_ns = bpf_map_lookup_elem(&leases, &slot);

	return lease_ns && now_ns < *lease_ns ? bpf_map_lookup_elem(&rings, &slot) : NULL;
}

static inline void publish(struct record *r, struct counters *c, u32 events)
{
	r->time_ns = bpf_ktime_get_ns();
	r->events = events;
	for (u32 slot = 0; slot < MAX_WATCHERS; slot++) {
		void *ring = watcher_ring(slot, r->time_ns);

		/* Watchers poll: a wakeup would cost the ACK an interrupt. */
		if (ring && bpf_ringbuf_output(ring, r, sizeof(*r), BPF_RB_NO_WAKEUP))
			count(&c->lost, 1);
	}
}

/* Not inlined, so that the verifier's many paths through an algorithm meet here. */
static __noinline void report(struct sock *sk, u32 events)
{
	struct counters *c = bpf_map_lookup_elem(&counters, &(u32){ 0 });
	struct record *r = bpf_map_lookup_elem(&flows, &(struct sock *){ sk });
	struct cc_report latest = {};

	if (!c)
		return;
	cc_tcp_report(sk, &latest);
	if (r) {
		r->report = latest;
		refresh_record(sk, r);
	}
	if (events & CC_EVENT_SAMPLE)
		count_queue_delay(c, latest.qd_us);
	events &= ~CC_EVENT_SAMPLE;
	if (!events)
		return;
	if (r)
		publish(r, c, events);
	/* After publishing: what a watcher finds counted but not in its ring, it lost. */
#pragma unroll
	for (int bit = 0; bit < EVENT_BITS; bit++)
		count(&c->events[bit], events >> bit & 1);
}

static inline void report_any(struct sock *sk, u32 events)
{
	if (events)
		report(sk, events);
}

/* An ACK that leaves nothing in flight may be the last for a long time. */
static inline void report_ack(struct sock *sk, u32 events)
{
	if (events || !tcp_sk(sk)->packets_out)
		report(sk, events);
}

/* With report_close(), the only time that a flow allocates or takes a bucket's lock. */
static inline void report_open(struct sock *sk, u32 events)
{
	struct record r = {};

	read_endpoints(sk, &r.endpoints);
	bpf_map_update_elem(&flows, &(struct sock *){ sk }, &r, BPF_ANY);
	report(sk, events | FLOW_EVENT_OPEN);
}

static inline void report_close(struct sock *sk)
{
	/* Some kernels release a socket that never began, such as a listener. */
	if (cc_tcp_ready(sk))
		report(sk, FLOW_EVENT_CLOSE);
	bpf_map_delete_elem(&flows, &(struct sock *){ sk });
}

#endif
