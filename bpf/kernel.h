/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The kernel's types, cut down to the members that we use, and what cc/ asks
 * of its includer. The loader finds each member by name in the running kernel,
 * so neither the order nor the gaps here matter.
 */
#ifndef BPF_KERNEL_H
#define BPF_KERNEL_H

#include <stdbool.h>

typedef unsigned char u8, __u8;
typedef unsigned short u16, __u16, __be16;
typedef unsigned int u32, __u32, __be32, __wsum;
typedef unsigned long long u64, __u64;
typedef int s32, __s32;
typedef long long s64, __s64;

#include <bpf/bpf_helpers.h>
#include <bpf/bpf_core_read.h>
#include <bpf/bpf_endian.h>

/* As in the kernel. It also spares cc/ the limits of calls between BPF functions. */
#define inline inline __attribute__((always_inline, unused))

#define CC_BITFIELD(ptr, name) BPF_CORE_READ_BITFIELD(ptr, name)
#define CC_WRITE(field, value) (*(volatile typeof(field) *)&(field) = (value))

#define AF_INET6 10

enum {
	BPF_MAP_TYPE_HASH = 1,
	BPF_MAP_TYPE_ARRAY = 2,
	BPF_MAP_TYPE_PERCPU_ARRAY = 6,
	BPF_MAP_TYPE_ARRAY_OF_MAPS = 12,
	BPF_MAP_TYPE_HASH_OF_MAPS = 13,
	BPF_MAP_TYPE_SK_STORAGE = 24,
	BPF_MAP_TYPE_RINGBUF = 27,
};

enum {
	BPF_F_NO_PREALLOC = 1
};
enum {
	BPF_SK_STORAGE_GET_F_CREATE = 1
};
enum {
	BPF_ANY
};
enum {
	BPF_RB_NO_WAKEUP = 1
};

enum {
	SK_PACING_NONE,
	SK_PACING_NEEDED
};
enum {
	CA_EVENT_TX_START
};
enum {
	TCP_CA_Open,
	TCP_CA_Disorder,
	TCP_CA_CWR,
	TCP_CA_Recovery,
	TCP_CA_Loss
};
enum {
	TCP_CHRONO_RWND_LIMITED = 2,
	TCP_CHRONO_SNDBUF_LIMITED
};

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

struct inode {
	unsigned long i_ino;
};

struct file {
	struct inode *f_inode;
};

struct socket {
	struct file *file;
};

struct ns_common {
	unsigned int inum;
};

struct netns_ipv4 {
	u8 sysctl_tcp_slow_start_after_idle;
	u8 sysctl_tcp_min_tso_segs;
};

struct net {
	struct ns_common ns;
	struct netns_ipv4 ipv4;
};

typedef struct {
	struct net *net;
} possible_net_t;

struct in6_addr {
	union {
		__be32 u6_addr32[4];
	} in6_u;
};

struct sock_common {
	__be32 skc_daddr;
	__be32 skc_rcv_saddr;
	__be16 skc_dport;
	u16 skc_num;
	unsigned short skc_family;
	possible_net_t skc_net;
	struct in6_addr skc_v6_daddr;
	struct in6_addr skc_v6_rcv_saddr;
};

struct sock {
	struct sock_common __sk_common;
	struct socket *sk_socket;
	int sk_sndbuf;
	int sk_wmem_queued;
	u32 sk_pacing_status;
	unsigned long sk_pacing_rate;
	unsigned long sk_max_pacing_rate;
};

struct inet_connection_sock {
	u8 icsk_ca_state : 5;
	u8 icsk_ca_initialized : 1;
	u64 icsk_ca_priv[13];
};

struct minmax_sample {
	u32 v;
};

struct minmax {
	struct minmax_sample s[3];
};

struct tcp_options_received {
	u32 rcv_tsval;
	u16 saw_tstamp : 1;
	u16 sack_ok : 3;
};

struct tcp_sock {
	struct minmax rtt_min;
	struct tcp_options_received rx_opt;
	u64 bytes_acked;
	u64 tcp_mstamp;
	u8 chrono_type : 2;
	u8 bpf_sock_ops_cb_flags;
	u32 data_segs_out;
	u32 delivered;
	u32 delivered_ce;
	u32 lost;
	u32 lost_out;
	u32 max_packets_out;
	u32 mss_cache;
	u32 packets_out;
	u32 prior_cwnd;
	u32 retrans_out;
	u32 sacked_out;
	u32 snd_cwnd;
	u32 snd_cwnd_clamp;
	u32 snd_nxt;
	u32 snd_ssthresh;
	u32 snd_una;
	u32 snd_wnd;
	u32 srtt_us;
	u32 total_retrans;
	u32 write_seq;
};

struct rate_sample {
	u64 prior_mstamp;
	long rtt_us;
	u32 acked_sacked;
	bool is_app_limited;
	bool is_retrans;
};

#pragma clang attribute pop

static inline struct tcp_sock *tcp_sk(struct sock *sk)
{
	return (struct tcp_sock *)sk;
}

static inline struct inet_connection_sock *inet_csk(struct sock *sk)
{
	return (struct inet_connection_sock *)sk;
}

static inline void *inet_csk_ca(struct sock *sk)
{
	return inet_csk(sk)->icsk_ca_priv;
}

/* Without network namespaces the socket does not lead to the sysctl, whose default is on. */
static inline bool cc_tcp_idle_restart(struct sock *sk)
{
	return !bpf_core_field_exists(sk->__sk_common.skc_net.net) ||
	       sk->__sk_common.skc_net.net->ipv4.sysctl_tcp_slow_start_after_idle;
}

/* The default of this one is 2. */
static inline u32 cc_tcp_least_burst(struct sock *sk)
{
	if (!bpf_core_field_exists(sk->__sk_common.skc_net.net))
		return 2;
	return sk->__sk_common.skc_net.net->ipv4.sysctl_tcp_min_tso_segs;
}

static inline u64 div64_u64(u64 dividend, u64 divisor)
{
	return dividend / divisor;
}

/* The kernel lets only GPL-compatible programs be a congestion control. */
char program_license[] SEC("license") = "Dual MIT/GPL";

#endif
