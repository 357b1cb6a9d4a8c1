// The threaded loop that runs a kernel on the CPU.
#include <nanobind/nanobind.h>

#include <algorithm>
#include <atomic>
#include <cstring>
#include <stdexcept>
#include <thread>
#include <vector>

#include "table.h"

namespace nb = nanobind;

namespace {

const KernelEntry* kernels(bool vectorised) {
#ifdef QC_HAS_AVX2
  if (vectorised && __builtin_cpu_supports("avx2")) return avx2_kernels();
#endif
  return portable_kernels();
}

void launch(const char* name, nb::bytes arguments, int items, int workers, bool vectorised) {
  const KernelEntry* kernel = kernels(vectorised);
  while (kernel->name && std::strcmp(kernel->name, name) != 0) ++kernel;
  if (!kernel->name || kernel->argument_bytes != arguments.size()) {
    throw std::runtime_error("the compiled kernels do not match their source: reinstall quietcell");
  }
  const char* bytes = arguments.c_str();
  nb::gil_scoped_release unlocked;
  // Items differ a hundredfold in cost, so workers take small chunks as they go.
  const int chunk = std::clamp(items / (workers * 64), 1, 256);
  std::atomic<long> next{0};
  const auto work = [&](int worker) {
    for (long first; (first = next.fetch_add(chunk)) < items;) {
      kernel->run(bytes, first, std::min<long>(first + chunk, items), worker);
    }
  };
  std::vector<std::thread> threads;
  for (int worker = 1; worker < std::min(workers, items); ++worker) {
    threads.emplace_back(work, worker);
  }
  work(0);
  for (std::thread& thread : threads) thread.join();
}

}  // namespace

NB_MODULE(_native, module) {
  module.def("launch", &launch);
  module.def("uses_avx2", [] { return kernels(true) != portable_kernels(); });
}
