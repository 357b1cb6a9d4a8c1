// What lets one kernel text compile as C++ and as CUDA.
//
// A kernel is `QC_FN void name(const Arguments& a, int item, int worker)`. `worker` tells apart the
// items that run at the same time, for scratch memory. A package lists its kernels in kernels.h as
// `#define QC_KERNELS(X) X(name, Arguments) ...`. Kernels do not allocate or recurse.
#pragma once

#ifdef __CUDACC__
#define QC_FN __device__ inline
// For long functions with many callers. NVRTC would inline every call, and take minutes over it.
#define QC_LONG_FN __device__ __noinline__
// The bounds ask for 12 blocks of 64 threads on each multiprocessor, which leaves a thread 80
// registers. Arguments stay in constant memory, and are not copied to each thread's stack.
#define QC_ENTRY(name, Arguments)                                                 \
  extern "C" __global__ void __launch_bounds__(64, 12)                            \
      name##_entry(const __grid_constant__ Arguments a, int items, int workers) { \
    const int worker = blockIdx.x * blockDim.x + threadIdx.x;                     \
    if (worker >= workers) return;                                                \
    for (int item = worker; item < items; item += workers) name(a, item, worker); \
  }
#else
#define QC_FN inline
#define QC_LONG_FN inline
#endif

typedef unsigned char u8;
typedef unsigned int u32;
typedef long long i64;
typedef unsigned long long u64;

constexpr double kPi = 3.14159265358979323846;

template <typename T>
QC_FN T lesser(T a, T b) {
  return a < b ? a : b;
}

template <typename T>
QC_FN T greater(T a, T b) {
  return a > b ? a : b;
}

template <typename T>
QC_FN T clamped(T value, T low, T high) {
  return lesser(greater(value, low), high);
}
