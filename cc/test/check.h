/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A test program is one NAME_test.c with TEST(name) { ... } blocks and no
 * main(). It prints "ok NAME" or "FAIL NAME" for each, which go test reads.
 */
#ifndef CC_TEST_CHECK_H
#define CC_TEST_CHECK_H

#include <stdio.h>
#include <stdlib.h>

#include "host.h"

static struct {
	const char *name;
	void (*run)(void);
} check_tests[256];
static unsigned int check_count, check_failures;

#define TEST(test) \
	static void test(void); \
	__attribute__((constructor)) static void add_##test(void) \
	{ \
		check_tests[check_count].name = #test; \
		check_tests[check_count++].run = test; \
	} \
	static void test(void)

#define CHECK_RANGE(got, low, high) check_range(__FILE__, __LINE__, #got, got, low, high)
#define CHECK_NEAR(got, want, margin) \
	CHECK_RANGE(got, (double)(want) - (margin), (double)(want) + (margin))
#define CHECK_EQ(got, want) CHECK_NEAR(got, want, 0)
#define CHECK(condition) CHECK_EQ(!!(condition), 1)

static inline void check_range(const char *file, int line, const char *what, double got, double low,
			       double high)
{
	if (got >= low && got <= high)
		return;
	if (check_failures++ < 10)
		printf("%s:%d: %s is %.10g, want %.10g to %.10g\n", file, line, what, got, low,
		       high);
}

/* A seeded generator (xorshift), restarted for each test. */
static u64 check_seed;

static inline u32 random_between(u32 low, u32 high)
{
	check_seed ^= check_seed << 13;
	check_seed ^= check_seed >> 7;
	check_seed ^= check_seed << 17;
	return low + (u32)((check_seed >> 16) % ((u64)high - low + 1));
}

int main(void)
{
	int status = EXIT_SUCCESS;

	for (unsigned int i = 0; i < check_count; i++) {
		check_failures = 0;
		check_seed = 0x9e3779b97f4a7c15;
		check_tests[i].run();
		printf("%s %s\n", check_failures ? "FAIL" : "ok", check_tests[i].name);
		fflush(stdout);
		if (check_failures)
			status = EXIT_FAILURE;
	}
	return status;
}

#endif
