// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Sync-TCP as a kernel module: the algorithm of cc/ behind tcp_congestion_ops.
 */
#include <linux/inet_diag.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <net/tcp.h>

#include "params.h"

#define path synctcp_path /* the kernel has a struct path of its own */
#include "../cc/synctcp/synctcp.h"

#define CC_ALGORITHM synctcp
#define CC_BITFIELD(ptr, name) ((ptr)->name)
#define CC_WRITE(field, value) WRITE_ONCE(field, value)

/* The pointer to a flow's extra state takes the last word of icsk_ca_priv. */
#define EXTRA_OFFSET (ICSK_CA_PRIV_SIZE - sizeof(u64))
#define cc_tcp_extra(sk) (*(CC_EXTRA **)((u8 *)inet_csk_ca(sk) + EXTRA_OFFSET))

static bool cc_tcp_idle_restart(const struct sock *sk)
{
	return READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_slow_start_after_idle);
}

static u32 cc_tcp_least_burst(const struct sock *sk)
{
	return READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_min_tso_segs);
}

#include "../cc/linux.h"

static_assert(sizeof(struct cc_socket) <= EXTRA_OFFSET);

/* The second name: a copy of tcp_synctcp, whose flows have coexist=fair. */
static struct tcp_congestion_ops tcp_synctcp_fair __read_mostly;

static const struct synctcp_params *params_of(const struct sock *sk)
{
	const struct synctcp_tuning *tuning = rcu_dereference(synctcp_tuning);

	return inet_csk(sk)->icsk_ca_ops == &tcp_synctcp_fair ? &tuning->fair : &tuning->plain;
}

/* Calls a function of cc/linux.h with the current parameters. */
#define with_params(callback, sk, ...) \
	do { \
		rcu_read_lock(); \
		callback(sk, params_of(sk), ##__VA_ARGS__); \
		rcu_read_unlock(); \
	} while (0)

/*
 * The stack zeroes icsk_ca_priv when it assigns an algorithm, never initializes
 * a listener, and releases a socket that disconnects. So a clone inherits no
 * pointer, and one that is here is this socket's own, from an earlier init().
 * If the allocation fails, the flow runs the paper profile.
 */
static void tcp_synctcp_init(struct sock *sk)
{
	if (!cc_tcp_extra(sk))
		cc_tcp_extra(sk) = kzalloc(sizeof(CC_EXTRA), GFP_NOWAIT | __GFP_NOWARN);
	with_params(cc_tcp_init, sk);
}

static void tcp_synctcp_release(struct sock *sk)
{
	cc_tcp_release(sk);
	kfree(cc_tcp_extra(sk));
	cc_tcp_extra(sk) = NULL;
}

/* Kbuild finds the HAVE_ macros in the kernel's headers: vendors backport. */
#ifdef HAVE_CONG_CONTROL_ACK_FLAG
static void tcp_synctcp_control(struct sock *sk, u32 seq, int flag, const struct rate_sample *rs)
#else
static void tcp_synctcp_control(struct sock *sk, const struct rate_sample *rs)
#endif
{
	struct cc_ack ack;

	cc_tcp_read_ack(sk, rs, &ack);
	with_params(cc_tcp_on_ack, sk, &ack);
}

static void tcp_synctcp_set_state(struct sock *sk, u8 state)
{
	with_params(cc_tcp_set_state, sk, state);
}

static u32 tcp_synctcp_undo_cwnd(struct sock *sk)
{
	with_params(cc_tcp_undo, sk);
	return tcp_sk(sk)->snd_cwnd;
}

#ifdef HAVE_CWND_EVENT_TX_START
static void tcp_synctcp_tx_start(struct sock *sk)
{
	with_params(cc_tcp_tx_start, sk);
}
#else
static void tcp_synctcp_cwnd_event(struct sock *sk, enum tcp_ca_event event)
{
	if (event == CA_EVENT_TX_START)
		with_params(cc_tcp_tx_start, sk);
}
#endif

#define BBR_INFO_UNIT 256 /* a gain of 1.0 */

/*
 * ss prints only the records that it knows, and BBR's fits: bw is the sending
 * rate, mrtt the base RTT, and cwnd_gain the smoothed RTT over the base RTT,
 * which is the data in flight over what the empty path holds.
 *
 * The socket is not locked, and may be changing its algorithm: follow no pointer.
 */
static size_t tcp_synctcp_get_info(struct sock *sk, u32 ext, int *attr, union tcp_cc_info *info)
{
	u64 rate = cc_tcp_pacing_Bps(sk);
	struct cc_report report;

	/* A request has eight bits, so the bit for Vegas stands for every algorithm. */
	if (!(ext & (BIT(INET_DIAG_VEGASINFO - 1) | BIT(INET_DIAG_BBRINFO - 1))))
		return 0;
	cc_tcp_report(sk, &report);
	if (!report.brtt_us)
		return 0;
	info->bbr = (struct tcp_bbr_info){
		.bbr_bw_lo = lower_32_bits(rate),
		.bbr_bw_hi = upper_32_bits(rate),
		.bbr_min_rtt = report.brtt_us,
		.bbr_cwnd_gain = cc_scale(report.srtt_us, BBR_INFO_UNIT, report.brtt_us),
	};
	*attr = INET_DIAG_BBRINFO;
	return sizeof(info->bbr);
}

static struct tcp_congestion_ops tcp_synctcp __read_mostly = {
	.name = "synctcp",
	.owner = THIS_MODULE,
	.flags = TCP_CONG_NON_RESTRICTED,
	.init = tcp_synctcp_init,
	.release = tcp_synctcp_release,
	.cong_control = tcp_synctcp_control,
	.ssthresh = cc_tcp_ssthresh,
	.set_state = tcp_synctcp_set_state,
	.undo_cwnd = tcp_synctcp_undo_cwnd,
#ifdef HAVE_CWND_EVENT_TX_START
	.cwnd_event_tx_start = tcp_synctcp_tx_start,
#else
	.cwnd_event = tcp_synctcp_cwnd_event,
#endif
#ifdef HAVE_MIN_TSO_SEGS
	.min_tso_segs = cc_tcp_min_tso_segs,
#endif
	.get_info = tcp_synctcp_get_info,
};

static char *names = "synctcp synctcp_fair";
module_param(names, charp, 0444);
MODULE_PARM_DESC(names, "the names that it registers; only to be read");

static int __init tcp_synctcp_register(void)
{
	int err;

	tcp_synctcp_fair = tcp_synctcp;
	strscpy(tcp_synctcp_fair.name, "synctcp_fair", sizeof(tcp_synctcp_fair.name));
	err = synctcp_params_start() ?: tcp_register_congestion_control(&tcp_synctcp);
	if (err)
		return err;
	err = tcp_register_congestion_control(&tcp_synctcp_fair);
	if (err)
		tcp_unregister_congestion_control(&tcp_synctcp);
	return err;
}

static void __exit tcp_synctcp_unregister(void)
{
	tcp_unregister_congestion_control(&tcp_synctcp);
	tcp_unregister_congestion_control(&tcp_synctcp_fair);
}

module_init(tcp_synctcp_register);
module_exit(tcp_synctcp_unregister);

MODULE_DESCRIPTION("Sync-TCP congestion control");
MODULE_ALIAS("tcp_synctcp_fair");
MODULE_LICENSE("Dual MIT/GPL");
MODULE_VERSION(SYNCTCP_VERSION);
