/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* An algorithm's parameters: their declaration, and their values in the kernel. */
#ifndef BPF_SETTINGS_H
#define BPF_SETTINGS_H

/* The manifest is user space's own. Every version finds it here, at this size. */
struct settings {
	char manifest[16 << 10];
	cc_params_t params;
};

/*
 * User space never edits the inner map. It puts a new one in its place, so a
 * callback sees all of an update or none of it, and takes no lock.
 */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
	__uint(max_entries, 1);
	__type(key, u32);
	__array(
		values, struct {
			__uint(type, BPF_MAP_TYPE_ARRAY);
			__uint(max_entries, 1);
			__uint(key_size, sizeof(u32));
			__uint(value_size, sizeof(struct settings));
		});
} settings SEC(".maps");

/* Never NULL but to the verifier: the loader fills the map before registering. */
static inline const cc_params_t *current_params(void)
{
	u32 zero = 0;
	void *inner = bpf_map_lookup_elem(&settings, &zero);
	const struct settings *s = inner ? bpf_map_lookup_elem(inner, &zero) : NULL;

	return s ? &s->params : NULL;
}

/* One row of the algorithm's lists, as internal/object reads it. */
struct declaration {
	char kind[8];
	char name[32];
	char other[32];
	char text[256];
	u32 min, max, value;
};

#define DECLARE_PARAM(name, unit, min, max, value, help) \
	{ "param", #name, #unit, help, min, max, value },
#define DECLARE_VALUE(name, value) { "value", #name, "", "", 0, 0, value },
#define DECLARE_FIXED(name, value) { "fixed", #name, "", "", 0, 0, value },
#define DECLARE_LESS(low, high, why) { "less", #low, #high, why, 0, 0, 0 },
#define DECLARE_PROFILE(id, name) \
	{ "profile", name, "", "", 0, 0, 0 }, CC_LIST(PROFILE_##id)(DECLARE_VALUE)

/* Never loaded. */
const struct declaration parameters[] SEC("declarations") = {
	/* clang-format off */
	CC_LIST(PARAMS)(DECLARE_PARAM)
	CC_LIST(PROFILES)(DECLARE_PROFILE)
	CC_LIST(RULES)(DECLARE_LESS)
#ifdef CC_FIXED
	CC_FIXED(DECLARE_FIXED)
#endif
	/* clang-format on */
};

#endif
