/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Describes a socket to user space. */
#ifndef BPF_RECORD_H
#define BPF_RECORD_H

#include "shared.h"

static inline void read_ipv6(const struct in6_addr *address, __be32 *words)
{
	words[0] = address->in6_u.u6_addr32[0];
	words[1] = address->in6_u.u6_addr32[1];
	words[2] = address->in6_u.u6_addr32[2];
	words[3] = address->in6_u.u6_addr32[3];
}

static inline void read_endpoints(struct sock *sk, struct endpoints *e)
{
	const struct sock_common *common = &sk->__sk_common;
	__be32 src[4] = { 0, 0, bpf_htonl(0xffff), common->skc_rcv_saddr };
	__be32 dst[4] = { 0, 0, bpf_htonl(0xffff), common->skc_daddr };

	/* A kernel may be built without IPv6, or without namespaces. */
	if (bpf_core_field_exists(common->skc_v6_daddr) && common->skc_family == AF_INET6) {
		read_ipv6(&common->skc_v6_rcv_saddr, src);
		read_ipv6(&common->skc_v6_daddr, dst);
	}
	if (bpf_core_field_exists(common->skc_net.net))
		e->netns = common->skc_net.net->ns.inum;
	__builtin_memcpy(e->src, src, sizeof(src));
	__builtin_memcpy(e->dst, dst, sizeof(dst));
	e->src_port = common->skc_num;
	e->dst_port = bpf_ntohs(common->skc_dport);
}

static inline u64 socket_inode(struct sock *sk)
{
	struct socket *socket = sk->sk_socket;
	struct file *file = socket ? socket->file : NULL;

	return file ? file->f_inode->i_ino : 0;
}

/* Brings up to date what changes during a connection. */
static inline void refresh_record(struct sock *sk, struct record *r)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	if (!r->inode)
		r->inode = socket_inode(sk);
	if (!r->report.srtt_us) /* the algorithm has no sample yet */
		r->report.srtt_us = tp->srtt_us >> 3;
	r->bytes_acked = tp->bytes_acked;
	r->pacing_Bps = cc_tcp_pacing_Bps(sk);
	r->cwnd = tp->snd_cwnd;
	r->retransmits = tp->total_retrans;
	r->limit = cc_tcp_limit(sk);
	/* No ACK follows the one that closes the window, so do not wait for TCP to notice. */
	if (tp->write_seq != tp->snd_nxt && tp->snd_wnd < tp->mss_cache)
		r->limit = CC_LIMIT_RECEIVER;
}

#endif
