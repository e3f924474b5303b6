#pragma once

// Makes up values from a fuzzer's bytes. A message is filled by running its own layout, so a new
// field is fuzzed without a change here. Zeros, and the end of the input, choose the usual value.

#include <algorithm>
#include <array>
#include <memory>
#include <type_traits>
#include <vector>

#include "fuzz/target.hpp"

namespace deskproto::fuzz {

/// What it hands out lives as long as it does.
class Generator {
 public:
  /// Below every default limit on a text or a list, so that a peer has no ground to refuse.
  static constexpr std::size_t most_bytes = 1000;
  static constexpr std::size_t most_items = 40;

  explicit Generator(proto::Bytes input) : input_{input} {}

  bool exhausted() const { return input_.empty(); }
  std::uint8_t byte() { return take_byte(input_); }
  bool flag() { return byte() % 2 != 0; }
  /// True for one byte in eight.
  bool seldom() { return byte() % 8 == 7; }
  int below(int bound) { return byte() % bound; }
  /// Of `size` bytes: small, next to a power of two, or spelt out.
  std::uint64_t number(std::size_t size, std::uint64_t usual = 0);
  /// Mostly small.
  std::size_t count(std::size_t most = most_bytes);
  /// Past the first few, they repeat.
  proto::Bytes bytes(std::size_t size);
  proto::Bytes bytes() { return bytes(count()); }
  std::string_view text() { return proto::as_text(bytes()); }
  /// For the library to write to. It has `ample` bytes or, seldom, fewer.
  proto::MutableBytes room(std::size_t ample);

  auto one_of(const auto& options) { return options[byte() % std::size(options)]; }

  template <class M>
  M make(M message = {}) {
    M::layout(*this, message);
    return message;
  }

  /// Calls `visit(M)` with a made-up message of one of the types.
  template <class... Messages>
  void make_one_of(auto visit) {
    int place = below(sizeof...(Messages));
    ((place-- == 0 ? visit(make<Messages>()) : void()), ...);
  }

  // What a layout calls: see proto/wire/layout.hpp and proto/selkies/codec.hpp.

  template <class Spelling, class V>
  void field(std::string_view /*name*/, Spelling /*spelling*/, V& value) {
    if constexpr (requires { Spelling::size; }) {
      value = static_cast<V>(spelt<Spelling>(static_cast<std::uint64_t>(value)));
    } else if constexpr (std::is_scalar_v<V>) {
      value = static_cast<V>(number(sizeof value));
    } else if constexpr (requires { value.scale; }) {
      value = {static_cast<std::int64_t>(number(8)), byte()};
    } else {
      value = V{bytes()};
    }
  }

  template <class Nested>
  void field(std::string_view /*name*/, Nested& value) {
    Nested::layout(*this, value);
  }

  template <std::size_t N>
  void field(std::string_view /*name*/, std::array<std::uint8_t, N>& value) {
    proto::copy_bytes(bytes(N), value.data());
  }

  template <class Spelling, class V>
  auto implied(std::string_view /*name*/, Spelling /*spelling*/, V usual) {
    const auto bits = static_cast<std::uint64_t>(usual);
    return flag() ? spelt<Spelling>(bits) : static_cast<typename Spelling::Value>(bits);
  }

  std::size_t length(std::string_view /*name*/, const auto&... /*unused*/) { return count(); }

  template <class Sequence>
  void sequence(std::string_view /*name*/, std::size_t size, Sequence& value) {
    if constexpr (requires { typename Sequence::Iterator; }) {
      const auto items =
          std::make_shared<std::vector<typename Sequence::value_type>>(std::min(size, most_items));
      for (auto& item : *items) Sequence::item_layout(*this, item);
      value = Sequence{*items};
      kept_.push_back(items);
    } else {
      value = Sequence{bytes(std::min(size, most_bytes))};
    }
  }

  void rest(std::string_view name, auto& value) { sequence(name, count(), value); }
  void sized(std::string_view /*name*/, auto /*spelling*/, auto fields) { fields(); }
  void constant(const auto&... /*unused*/) {}
  void padding(std::size_t /*count*/) {}
  /// Rules are left for the writer to enforce, which tests it too.
  void require(const auto&... /*unused*/) {}

  template <class Member>
  void derive(Member& member, auto value) {
    member = static_cast<Member>(value);
  }

 private:
  template <class Spelling>
  typename Spelling::Value spelt(std::uint64_t usual) {
    return static_cast<typename Spelling::Value>(number(Spelling::size, usual));
  }

  proto::MutableBytes allocate(std::size_t size);

  proto::Bytes input_;
  std::vector<std::shared_ptr<void>> kept_;
};

}  // namespace deskproto::fuzz
