#pragma once

#include <cstddef>
#include <cstdlib>
#include <new>
#include <vector>

namespace deskproto::pixels {

/// Leaves the zeroing to `calloc`, so that a size which a peer merely claims takes no memory.
template <class T>
struct UntouchedAllocator {
  using value_type = T;  // NOLINT(readability-identifier-naming)

  UntouchedAllocator() = default;
  template <class Other>
  explicit UntouchedAllocator(const UntouchedAllocator<Other>& /*other*/) {}

  T* allocate(std::size_t count) {
    if (void* memory = std::calloc(count, sizeof(T))) return static_cast<T*>(memory);
    throw std::bad_alloc{};
  }
  void deallocate(T* memory, std::size_t /*count*/) { std::free(memory); }
  void construct(T* /*zero*/) {}

  friend bool operator==(UntouchedAllocator, UntouchedAllocator) = default;
};

/// Give it its size when it is made: `resize` would not clear what it reuses.
template <class T>
using Zeroed = std::vector<T, UntouchedAllocator<T>>;

}  // namespace deskproto::pixels
