#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <type_traits>

#include "proto/wire/bytes.hpp"

namespace proto::wire {

namespace detail {

/// Runs a layout to show a message's values. Lengths, constants and padding are not shown.
template <class Visitor>
class Inspector {
 public:
  constexpr explicit Inspector(Visitor& visitor) noexcept : visitor_{visitor} {}

  template <class Spelling, class V>
  constexpr void field(std::string_view name, Spelling /*spelling*/, V value) {
    show(name, value);
  }
  template <class Nested>
  constexpr void field(std::string_view name, const Nested& value) {
    show(name, value);
  }
  template <class Sequence>
  constexpr void sequence(std::string_view name, std::size_t /*count*/, const Sequence& value) {
    show(name, value);
  }
  template <class Sequence>
  constexpr void rest(std::string_view name, const Sequence& value) {
    show(name, value);
  }
  template <class Spelling, class Fields>
  constexpr void sized(std::string_view /*name*/, Spelling /*spelling*/, Fields fields) {
    fields();
  }
  template <class Spelling, class V>
  constexpr auto implied(std::string_view /*name*/, Spelling /*spelling*/, V value) {
    return static_cast<typename Spelling::Value>(value);
  }
  constexpr std::size_t length(std::string_view /*name*/, auto /*spelling*/, const auto& sequence,
                               auto... /*limit*/) {
    return sequence.size();
  }
  constexpr void constant(const auto&... /*unused*/) {}
  constexpr void padding(std::size_t /*count*/) {}
  constexpr void require(const auto&... /*unused*/) {}
  constexpr void derive(const auto&... /*unused*/) {}

  template <class V>
  constexpr void show(std::string_view name, const V& value) {
    if constexpr (std::is_same_v<V, bool> || std::is_same_v<V, Text> || std::is_same_v<V, Piece>) {
      visitor_.value(name, value);
    } else if constexpr (std::is_enum_v<V>) {
      visitor_.enumerator(name, static_cast<std::int64_t>(value), name_of(value));
    } else if constexpr (std::is_integral_v<V>) {
      visitor_.value(name, static_cast<std::int64_t>(value));
    } else if constexpr (std::is_convertible_v<const V&, Bytes>) {
      visitor_.value(name, Bytes{value});
    } else if constexpr (requires { value.begin(); }) {
      visitor_.open_list(name);
      for (const auto& item : value) show({}, item);
      visitor_.close_list();
    } else {
      visitor_.open_object(name);
      show_fields(value);
      visitor_.close_object();
    }
  }

  /// `describe` stands in for `layout` where the values are not the wire's fields one for one.
  template <class M>
  constexpr void show_fields(const M& message) {
    if constexpr (requires { message.describe(*this); }) {
      message.describe(*this);
    } else {
      M::layout(*this, message);
    }
  }

 private:
  Visitor& visitor_;
};

}  // namespace detail

/// Shows each field of a message or an event to `visitor`, which has these members:
///
///   value(name, v)   for bool, std::int64_t, Bytes, Text and Piece
///   enumerator(name, number, label)   the label is empty for an unknown number
///   open_list(name), close_list(), open_object(name), close_object()
///
/// The items of a list have empty names.
template <class M, class Visitor>
constexpr void inspect(const M& message, Visitor& visitor) {
  detail::Inspector<Visitor>{visitor}.show_fields(message);
}

}  // namespace proto::wire
