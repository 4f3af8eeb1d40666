// SPDX-License-Identifier: MIT OR GPL-2.0-only
//go:build ignore

#include "kernel.h"
#include "ott_apart.h"
#include "../cc/ott/ott_hs.h"

#define CC_ALGORITHM synctcp_ott_hs
#define CC_LIST(name) OTT_HS_##name
#include "adapter.h"
