#pragma once

// Counts heap allocations of every kind: operator new, malloc and its relatives, in our code or in
// any library. Link `deskproto_allocations`. It works with and without sanitizers.

#include <cstddef>

namespace deskproto::testing {

/// How many allocations this thread has made so far.
std::size_t allocations_so_far() noexcept;

/// How many allocations `work()` makes. Keep assertion macros outside it, as they allocate.
template <class Work>
std::size_t allocations_in(Work&& work) {
  const std::size_t before = allocations_so_far();
  work();
  return allocations_so_far() - before;
}

}  // namespace deskproto::testing
