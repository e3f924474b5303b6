#pragma once

#include <cstddef>
#include <cstdint>

#include "proto/wire/bytes.hpp"
#include "proto/wire/result.hpp"

namespace proto::selkies::detail {

/// Checks one side's clipboards: that none is over the limit, and that chunks add up to the total
/// that was announced. Any fault ends the transfer, so a part is never taken for the whole.
class ClipboardTransfer {
 public:
  constexpr explicit ClipboardTransfer(std::uint32_t limit) noexcept : limit_{limit} {}

  constexpr Error whole(std::size_t size) noexcept {
    under_way_ = false;
    return size > limit_ ? fault(Cause::over_limit, "size", size) : Error{};
  }

  constexpr Error start(std::uint32_t total, Text id = {}) noexcept {
    if (const Error error = whole(total)) return error;
    under_way_ = true;
    missing_ = total;
    id_ = digest(id);
    return {};
  }

  constexpr Error chunk(std::size_t size, Text id = {}) noexcept {
    if (!under_way_ || digest(id) != id_) return fault(Cause::out_of_order, "transfer", 0);
    if (size > missing_) return fault(Cause::bad_length, "excess bytes", size - missing_);
    missing_ -= size;
    return {};
  }

  constexpr Error finish(Text id = {}) noexcept {
    if (const Error error = chunk(0, id)) return error;
    under_way_ = false;
    return missing_ > 0 ? fault(Cause::bad_length, "missing bytes", missing_) : Error{};
  }

 private:
  constexpr Error fault(Cause cause, std::string_view field, std::size_t value) noexcept {
    under_way_ = false;
    return {cause, {}, field, static_cast<std::int64_t>(value)};
  }

  /// FNV-1a, as an id may have any length. A peer that finds a collision only fools itself.
  static constexpr std::uint64_t digest(Text id) noexcept {
    std::uint64_t hash = 0xCBF2'9CE4'8422'2325;
    for (const std::uint8_t byte : id.bytes()) hash = (hash ^ byte) * 0x100'0000'01B3;
    return hash;
  }

  std::uint32_t limit_;
  bool under_way_ = false;
  std::size_t missing_ = 0;
  std::uint64_t id_ = 0;
};

}  // namespace proto::selkies::detail
