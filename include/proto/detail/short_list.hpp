#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cstddef>
#include <span>

namespace proto::detail {

/// Up to `Capacity` items, held in place.
template <class T, std::size_t Capacity>
class ShortList {
 public:
  constexpr std::size_t size() const noexcept { return size_; }
  constexpr bool empty() const noexcept { return size_ == 0; }
  constexpr std::size_t room() const noexcept { return Capacity - size_; }
  constexpr T* data() noexcept { return items_.data(); }
  constexpr const T* data() const noexcept { return items_.data(); }
  constexpr T* begin() noexcept { return data(); }
  constexpr const T* begin() const noexcept { return data(); }
  constexpr T* end() noexcept { return data() + size_; }
  constexpr const T* end() const noexcept { return data() + size_; }
  constexpr const T& operator[](std::size_t index) const noexcept { return items_[index]; }

  constexpr void clear() noexcept { size_ = 0; }
  /// There must be room.
  constexpr void add(const T& item) noexcept {
    assert(room() > 0);
    items_[size_++] = item;
  }
  constexpr void add_all(const auto& items) noexcept {
    for (const T& item : items) add(item);
  }
  constexpr void remove_first(std::size_t count) noexcept {
    std::copy(begin() + count, end(), begin());
    size_ -= count;
  }

  friend constexpr bool operator==(const ShortList& a, const ShortList& b) noexcept {
    return std::equal(a.begin(), a.end(), b.begin(), b.end());
  }

 private:
  std::array<T, Capacity> items_{};
  std::size_t size_ = 0;
};

}  // namespace proto::detail
