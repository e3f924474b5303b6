#pragma once

#include <cstddef>
#include <cstdint>
#include <iterator>
#include <span>
#include <type_traits>

#include "proto/wire/layout.hpp"

namespace proto::wire {

/// Marks list items that have a layout of their own, rather than an integer's spelling.
struct ByLayout {};

/// A repeated field. It views either the caller's items, to be written, or parsed bytes, which
/// it decodes as it is iterated. An item whose size varies declares `variable_size`.
template <class T, auto Spelling = ByLayout{}>
class List {
 public:
  class Iterator {
   public:
    using iterator_category = std::input_iterator_tag;
    using value_type = T;
    using difference_type = std::ptrdiff_t;
    using pointer = const T*;
    using reference = T;

    constexpr Iterator() = default;
    constexpr explicit Iterator(const List& list) noexcept
        : items_{list.items_}, bytes_{list.bytes_}, left_{list.size_} {
      load();
    }

    constexpr T operator*() const noexcept { return item_; }
    constexpr Iterator& operator++() noexcept {
      --left_;
      load();
      return *this;
    }
    constexpr Iterator operator++(int) noexcept {
      Iterator before = *this;
      ++*this;
      return before;
    }
    constexpr bool operator==(const Iterator& other) const noexcept { return left_ == other.left_; }

   private:
    constexpr void load() noexcept {
      if (left_ == 0) return;
      if (items_ != nullptr) {
        item_ = *items_++;
        return;
      }
      Parser<> parser{bytes_};
      item_layout(parser, item_);
      bytes_ = bytes_.subspan(parser.position());
    }

    const T* items_ = nullptr;
    Bytes bytes_;
    std::size_t left_ = 0;
    T item_{};
  };

  using value_type = T;

  constexpr List() = default;
  template <class Items>
    requires(!std::is_same_v<Items, List> &&
             std::is_convertible_v<const Items&, std::span<const T>>)
  constexpr List(const Items& items) noexcept : items_{std::data(items)}, size_{std::size(items)} {}

  constexpr std::size_t size() const noexcept { return size_; }
  constexpr bool empty() const noexcept { return size_ == 0; }
  constexpr Iterator begin() const noexcept { return Iterator{*this}; }
  constexpr Iterator end() const noexcept { return {}; }
  constexpr bool contains(const T& wanted) const noexcept {
    for (const T& item : *this) {
      if (item == wanted) return true;
    }
    return false;
  }

  static constexpr void item_layout(auto& io, auto& item) {
    if constexpr (std::is_same_v<std::remove_cv_t<decltype(Spelling)>, ByLayout>) {
      T::layout(io, item);
    } else {
      io.field({}, Spelling, item);
    }
  }

  template <class Limits>
  static constexpr List parse(Parser<Limits>& parser, std::size_t count) noexcept {
    List list;
    if constexpr (requires { T::variable_size; }) {
      const Bytes start = parser.Reader::rest();
      T item{};
      for (std::size_t i = 0; i < count && parser; ++i) item_layout(parser, item);
      list.bytes_ = start.first(start.size() - parser.Reader::rest().size());
    } else {
      constexpr std::uint64_t item_size = [] {
        Writer counter;
        Serialiser serialiser{counter};
        const T item{};
        item_layout(serialiser, item);
        return counter.size();
      }();
      list.bytes_ = parser.take(count * item_size);
    }
    list.size_ = parser ? count : 0;
    return list;
  }

 private:
  const T* items_ = nullptr;
  Bytes bytes_;
  std::size_t size_ = 0;
};

}  // namespace proto::wire
