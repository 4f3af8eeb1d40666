/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The state of an algorithm that does not fit in the socket. */
#ifndef BPF_EXTRA_H
#define BPF_EXTRA_H

#ifdef CC_EXTRA

/*
 * All algorithms and builds can share this map: its size is fixed, and a socket
 * has one algorithm at a time, which begins by writing all of its state.
 */
struct {
	__uint(type, BPF_MAP_TYPE_SK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, u64[CC_EXTRA_SIZE / sizeof(u64)]);
} extra SEC(".maps");

static inline CC_EXTRA *cc_tcp_extra(struct sock *sk)
{
	return bpf_sk_storage_get(&extra, sk, NULL, 0);
}

static inline void extra_create(struct sock *sk)
{
	bpf_sk_storage_get(&extra, sk, NULL, BPF_SK_STORAGE_GET_F_CREATE);
}

static inline void extra_delete(struct sock *sk)
{
	bpf_sk_storage_delete(&extra, sk);
}

#else
#define extra_create(sk)
#define extra_delete(sk)
#endif

#endif
