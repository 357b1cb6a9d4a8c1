#pragma once
#include "portable.h"

#define QC_KERNELS(X)
