#pragma once
#include "walk.h"

#define QC_KERNELS(X)        \
  X(record_walks, Recording) \
  X(expose_walks, Exposing)
