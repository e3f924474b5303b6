#pragma once

// What the fields of text messages hold, beside integers and `Text`.

#include <array>
#include <cstddef>
#include <cstdint>

#include "proto/base64.hpp"
#include "proto/wire/writer.hpp"

namespace proto::selkies {

/// Bytes that travel as Base64. It views either the caller's bytes, to be encoded as they are
/// written, or a parsed field, which has been checked and is decoded on request.
class Base64 {
 public:
  constexpr Base64() = default;
  constexpr Base64(Bytes plain) noexcept : bytes_{plain} {}
  /// For text that has passed `base64::check`.
  static constexpr Base64 from_encoded(Bytes text) noexcept {
    Base64 value{text};
    value.encoded_ = true;
    return value;
  }

  /// Once decoded.
  constexpr std::size_t size() const noexcept {
    return encoded_ ? base64::decoded_size(bytes_) : bytes_.size();
  }

  /// Writes the bytes at the start of `buffer`, or says how much room they need.
  constexpr Result<MutableBytes> decode(MutableBytes buffer) const noexcept {
    if (encoded_) return base64::decode(bytes_, buffer);
    wire::Writer out{buffer};
    out.write(bytes_);
    return out.result();
  }

  constexpr void write_encoded(wire::Writer& out) const noexcept {
    if (encoded_) return out.write(bytes_);
    static_cast<void>(base64::encode(bytes_, out.room()));
    out.advance(base64::encoded_size(bytes_.size()));
  }

  constexpr void describe(auto& io) const {
    io.show("size", size());
    encoded_ ? io.show("base64", Text{bytes_}) : io.show("bytes", bytes_);
  }

 private:
  Bytes bytes_;
  bool encoded_ = false;
};

/// The number `digits` / 10^`scale`. Unlike a double, it is written back as it was read.
struct Decimal {
  static constexpr std::uint8_t max_scale = 40;

  std::int64_t digits = 0;
  std::uint8_t scale = 0;

  constexpr double value() const noexcept {
    double divisor = 1;
    for (int i = 0; i < scale; ++i) divisor *= 10;
    return static_cast<double>(digits) / divisor;
  }
  /// 1.5 and 1.50 differ.
  friend constexpr bool operator==(Decimal, Decimal) = default;

  constexpr void write(wire::Writer& out) const noexcept {
    if (digits < 0) out.write(wire::u8, '-');
    const auto bits = static_cast<std::uint64_t>(digits);
    std::uint64_t rest = digits < 0 ? 0 - bits : bits;
    std::size_t count = 1;
    for (std::uint64_t more = rest / 10; more > 0; more /= 10) ++count;
    if (count <= scale) count = scale + 1U;
    if (scale > 0) ++count;
    std::uint8_t* to = out.reserve(count);
    for (std::size_t place = 0; to != nullptr && place < count; ++place) {
      const bool point = scale > 0 && place == scale;
      to[count - 1 - place] = static_cast<std::uint8_t>(point ? '.' : '0' + rest % 10);
      if (!point) rest /= 10;
    }
  }

  constexpr void describe(auto& io) const {
    std::array<std::uint8_t, 3 + UINT8_MAX> text{};
    wire::Writer out{text};
    write(out);
    io.show("decimal", Text{Bytes{text}.first(out.size())});
  }
};

}  // namespace proto::selkies
