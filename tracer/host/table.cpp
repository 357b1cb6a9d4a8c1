// Compiles a package's kernel text for the CPU.
#include "table.h"

#include <math.h>

// Internal linkage keeps the linker from mixing the AVX2 copy with the portable one.
namespace {
#include "kernels.h"

template <typename Arguments, void (*kernel)(const Arguments&, int, int)>
void run(const void* bytes, int first_item, int end_item, int worker) {
  const Arguments arguments = *static_cast<const Arguments*>(bytes);
  for (int item = first_item; item < end_item; ++item) kernel(arguments, item, worker);
}
}  // namespace

#define QC_ENTRY(name, Arguments) {#name, sizeof(Arguments), run<Arguments, name>},

const KernelEntry* QC_TABLE() {
  static const KernelEntry table[] = {QC_KERNELS(QC_ENTRY){nullptr, 0, nullptr}};
  return table;
}
