// What the Python module knows of the kernels that were compiled for one kind of processor.
#pragma once

struct KernelEntry {
  const char* name;  // null in the entry that ends a table
  unsigned long argument_bytes;
  void (*run)(const void* arguments, int first_item, int end_item, int worker);
};

const KernelEntry* portable_kernels();
const KernelEntry* avx2_kernels();
