// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The module's parameters, all derived from cc/synctcp/params.h.
 *
 * Each has its own file, in that header's units. "profile" sets all of them,
 * and "settings" takes a list such as th_qd=8000,t_win=50000. A write is
 * applied whole or not at all. The kernel's parameter lock orders the writers.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>
#include <linux/slab.h>
#include <linux/string.h>
#include <linux/sysfs.h>

#include "params.h"

struct param {
	const char *name;
	size_t offset;
	u32 min, max;
	const char *help;
};

#define PARAM_ROW(name, unit, min, max, value, help) \
	{ #name, offsetof(struct synctcp_params, name), min, max, help },

static const struct param params[] = { SYNCTCP_PARAMS(PARAM_ROW) };
static const struct synctcp_params defaults = { SYNCTCP_PARAMS(CC_PARAM_DEFAULT) };

/* A change goes into the copy that nobody reads. */
static struct synctcp_tuning copies[2] = { { .plain = { SYNCTCP_PARAMS(CC_PARAM_DEFAULT) } } };
const struct synctcp_tuning __rcu *synctcp_tuning = RCU_INITIALIZER(&copies[0]);

/* At load time values come one by one, and need agree only at the end. */
static bool started;

static const struct synctcp_params *current_params(void)
{
	return &rcu_dereference_protected(synctcp_tuning, true)->plain;
}

static const struct param *find(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(params); i++)
		if (!strcmp(params[i].name, name))
			return &params[i];
	return NULL;
}

static u32 value_of(const struct synctcp_params *p, const struct param *param)
{
	return *(const u32 *)((const char *)p + param->offset);
}

#define CHECK_LESS(a, b, why) \
	if (p->a >= p->b) { \
		pr_notice(#a "=%u must be less than " #b "=%u: " why "\n", p->a, p->b); \
		return -EINVAL; \
	}

static int check_rules(const struct synctcp_params *p)
{
	SYNCTCP_RULES(CHECK_LESS)
	return 0;
}

#define SET_FAIR(name, value) spare->fair.name = (value);

static int publish(const struct synctcp_params *p)
{
	struct synctcp_tuning *spare = &copies[current_params() == &copies[0].plain];
	int err = started ? check_rules(p) : 0;

	if (err)
		return err;
	spare->plain = spare->fair = *p;
	SYNCTCP_FAIR_FIXED(SET_FAIR);
	rcu_assign_pointer(synctcp_tuning, spare);
	synchronize_rcu();
	return 0;
}

#define SET_MEMBER(name, value) p->name = (value);
#define TRY_PROFILE(id, label) \
	if (sysfs_streq(name, label)) { \
		*p = defaults; \
		SYNCTCP_PROFILE_##id(SET_MEMBER); \
		return 0; \
	}
#define LIST_PROFILE(id, label) " " label

static int assign_profile(struct synctcp_params *p, const char *name)
{
	SYNCTCP_PROFILES(TRY_PROFILE)
	pr_notice("no such profile; there are" SYNCTCP_PROFILES(LIST_PROFILE) "\n");
	return -EINVAL;
}

static int assign(struct synctcp_params *p, const char *name, const char *text)
{
	const struct param *param = find(name);
	u32 value;

	if (!strcmp(name, "profile"))
		return assign_profile(p, text);
	if (!param) {
		pr_notice("no parameter %.32s; modinfo lists them\n", name);
		return -EINVAL;
	}
	if (kstrtou32(text, 10, &value)) {
		pr_notice("%s takes a whole number without a unit\n", name);
		return -EINVAL;
	}
	if (value < param->min || value > param->max) {
		pr_notice("%s=%u is outside %u to %u\n", name, value, param->min, param->max);
		return -ERANGE;
	}
	if (str_has_prefix(param->help, CC_RETIRED))
		pr_notice("%s has %s\n", name, param->help);
	*(u32 *)((char *)p + param->offset) = value;
	return 0;
}

static int set_one(const char *text, const struct kernel_param *kp)
{
	struct synctcp_params p = *current_params();

	return assign(&p, kp->arg, text) ?: publish(&p);
}

static int get_one(char *buffer, const struct kernel_param *kp)
{
	return scnprintf(buffer, PAGE_SIZE, "%u\n", value_of(current_params(), find(kp->arg)));
}

static int get_profile(char *buffer, const struct kernel_param *kp)
{
#define PROFILE_NAME(id, label) label,
	static const char *const names[] = { SYNCTCP_PROFILES(PROFILE_NAME) };
	struct synctcp_params p;

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (!assign_profile(&p, names[i]) && !memcmp(&p, current_params(), sizeof(p)))
			return scnprintf(buffer, PAGE_SIZE, "%s\n", names[i]);
	return scnprintf(buffer, PAGE_SIZE, "custom\n");
}

static int set_list(const char *text, const struct kernel_param *kp)
{
	struct synctcp_params p = *current_params();
	char *copy = kstrdup(text, GFP_KERNEL);
	char *rest = copy;
	int err = copy ? 0 : -ENOMEM;

	while (rest && !err) {
		char *value = strsep(&rest, ",");
		char *name = strsep(&value, "=");

		err = assign(&p, strim(name), value ? strim(value) : "");
	}
	kfree(copy);
	return err ?: publish(&p);
}

static int get_list(char *buffer, const struct kernel_param *kp)
{
	int length = 0;

	for (size_t i = 0; i < ARRAY_SIZE(params); i++)
		length += scnprintf(buffer + length, PAGE_SIZE - length, "%s=%u,", params[i].name,
				    value_of(current_params(), &params[i]));
	buffer[length - 1] = '\n';
	return length;
}

static const struct kernel_param_ops one_ops = { .set = set_one, .get = get_one };
static const struct kernel_param_ops profile_ops = { .set = set_one, .get = get_profile };
static const struct kernel_param_ops list_ops = { .set = set_list, .get = get_list };

#define UNIT_US "microseconds"
#define UNIT_SEGMENTS "segments"
#define UNIT_MILLI "thousandths"
#define UNIT_SWITCH "0 is off, 1 is on"
#define UNIT_COEXIST "0 is yield, 1 is fair"

#define DECLARE_PARAM(name, unit, min, max, value, help) \
	module_param_cb(name, &one_ops, #name, 0644); \
	MODULE_PARM_DESC(name, help " (" UNIT_##unit "; " #min " to " #max ", default " #value ")");

SYNCTCP_PARAMS(DECLARE_PARAM)

module_param_cb(profile, &profile_ops, "profile", 0644);
MODULE_PARM_DESC(profile, "sets all the others, so give it first:" SYNCTCP_PROFILES(LIST_PROFILE));
module_param_cb(settings, &list_ops, NULL, 0644);
MODULE_PARM_DESC(settings, "NAME=VALUE,NAME=VALUE,... applied together");

int __init synctcp_params_start(void)
{
	int err;

	kernel_param_lock(THIS_MODULE);
	started = true;
	err = publish(current_params());
	kernel_param_unlock(THIS_MODULE);
	return err;
}
