// The tracer's kernels, in the order that they run.
#pragma once
#include "receiver.h"

#define QC_KERNELS(X)                 \
  X(place, PlaceArguments)            \
  X(grow_tree, GrowArguments)         \
  X(pack_tree, PackArguments)         \
  X(list_stretches, StretchArguments) \
  X(rate_edges, BrightnessArguments)  \
  X(receive, ReceiveArguments)        \
  X(sum_arrivals, SumArguments)
