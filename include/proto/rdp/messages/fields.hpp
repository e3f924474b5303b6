#pragma once

// What RDP's layouts need beyond proto/wire: ASN.1 lengths, optional tails and tagged blocks.

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <type_traits>

#include "proto/wire/list.hpp"

namespace proto::rdp {

using namespace wire::integers;

/// The innermost header that a message travels under.
enum class Layer : std::uint8_t {
  x224,
  mcs,
  security,
  control,
  data,
  input,
  fast_path,
  channel,
  nla
};

constexpr std::string_view name_of(Layer layer) noexcept {
  switch (layer) {
    case Layer::x224: return "X.224";
    case Layer::mcs: return "MCS";
    case Layer::security: return "security";
    case Layer::control: return "share control";
    case Layer::data: return "share data";
    case Layer::input: return "input";
    case Layer::fast_path: return "fast path";
    case Layer::channel: return "channel";
    case Layer::nla: return "CredSSP";
  }
  return {};
}

namespace detail {

template <class Io>
concept Parsing = std::is_base_of_v<wire::Reader, std::remove_cvref_t<Io>>;

/// What a parser has yet to read; for anything else, nothing.
constexpr Bytes unread(const auto& io) noexcept {
  if constexpr (Parsing<decltype(io)>) return io.wire::Reader::rest();
  return {};
}

/// Whether optional fields of `size` bytes follow. They are always written.
constexpr bool follows(const auto& io, std::size_t size) noexcept {
  return !Parsing<decltype(io)> || unread(io).size() >= size;
}

/// A number that is `Bias` greater on the wire, such as a length that counts its own header.
template <auto Spelling, std::int64_t Bias>
struct Biased {
  using Plain = std::remove_cv_t<decltype(Spelling)>;
  using Value = std::uint32_t;
  static constexpr std::size_t size = Plain::size;

  static constexpr Value load(const std::uint8_t* from) noexcept {
    return static_cast<Value>(Plain::load(from) - Bias);
  }
  static constexpr void store(std::uint8_t* to, Value value) noexcept {
    Plain::store(to, static_cast<typename Plain::Value>(value + Bias));
  }
  static constexpr bool holds(auto value) noexcept {
    return Plain::holds(static_cast<std::int64_t>(value) + Bias);
  }
};

inline constexpr Biased<u16, -1001> user_id;
inline constexpr Biased<u16, 0x8000> long_per_length;

/// Like `sized`, for a length that peers get wrong: it is written, and ignored when read.
template <class Spelling>
constexpr void loosely_sized(auto& io, std::string_view name, Spelling spelling, auto fields) {
  if constexpr (Parsing<decltype(io)>) {
    io.padding(Spelling::size);
    fields();
  } else {
    io.sized(name, spelling, fields);
  }
}

constexpr bool short_length_follows(const auto& io) noexcept {
  return !unread(io).empty() && unread(io)[0] < 0x80;
}

/// A length in ASN.1's packed encoding, and the fields that it covers.
constexpr void per_sized(auto& io, std::string_view name, auto fields) {
  if constexpr (Parsing<decltype(io)>) {
    if (short_length_follows(io)) return io.sized(name, u8, fields);
  }
  io.sized(name, long_per_length, fields);
}

/// A length in ASN.1's basic encoding, and the fields that it covers.
constexpr void ber_sized(auto& io, std::string_view name, auto fields) {
  if (!short_length_follows(io)) {
    const auto form = io.implied(name, u8, 0x82);
    io.require(form == 0x81 || form == 0x82, name, form);
    if (form == 0x82) return io.sized(name, u16, fields);
  }
  if constexpr (Parsing<decltype(io)>) io.sized(name, u8, fields);
}

/// Bytes that are always written the same, and that a reader has no use for.
constexpr void boilerplate(auto& io, std::string_view bytes) {
  if constexpr (Parsing<decltype(io)>) {
    io.padding(bytes.size());
  } else {
    for (const char byte : bytes) io.constant("fixed", u8, static_cast<std::uint8_t>(byte));
  }
}

template <class Fields>
struct Block {
  std::uint16_t type;
  Fields fields;
};
template <class Fields>
Block(int, Fields) -> Block<Fields>;

/// Blocks that each start with a type and a length, as GCC's user data and capability sets do. All
/// of `known` are written. Up to `count` are read, in any order, and unknown ones are skipped.
constexpr void blocks(auto& io, std::size_t count, auto... known) {
  constexpr Biased<u16le, 4> length;
  if constexpr (Parsing<decltype(io)>) {
    for (; count > 0 && io && follows(io, 4); --count) {
      const std::uint16_t type = io.read(u16le);
      io.sized("block-length", length,
               [&] { ((type == known.type ? known.fields() : void()), ...); });
    }
  } else {
    ((io.constant("block-type", u16le, known.type), io.sized("block-length", length, known.fields)),
     ...);
  }
}

/// Fills `member` from one bit of a word that `implied` has returned.
constexpr void derive_flag(auto& io, auto& member, unsigned word, unsigned bit) {
  io.derive(member, (word & bit) != 0);
}

constexpr unsigned bit_if(bool condition, unsigned bit) noexcept { return condition ? bit : 0; }

}  // namespace detail
}  // namespace proto::rdp
