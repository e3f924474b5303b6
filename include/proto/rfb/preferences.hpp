#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "proto/codecs.hpp"
#include "proto/rfb/encoding.hpp"

namespace proto::rfb {

/// What one SetEncodings asks for. Where a kind of level is listed twice, the first counts.
class Preferences {
 public:
  constexpr Preferences() = default;
  constexpr Preferences(std::initializer_list<Encoding> encodings) noexcept {
    for (const Encoding encoding : encodings) add(encoding);
  }

  /// Takes in the next entry of the list.
  constexpr void add(Encoding encoding) noexcept {
    if (pixel_encodings.contains(encoding) && !listed_.contains(encoding)) {
      order_[order_size_++] = encoding;
    }
    listed_.insert(encoding);
    if (quality_ < 0) quality_ = quality_level.of(encoding);
    if (compression_ < 0) compression_ = compression_level.of(encoding);
    if (fine_quality_ < 0) fine_quality_ = fine_quality_level.of(encoding);
    if (subsampling_ < 0) subsampling_ = subsampling_level.of(encoding);
  }

  constexpr EncodingSet listed() const noexcept { return listed_; }
  /// Raw is always allowed.
  constexpr bool allows(Encoding encoding) const noexcept {
    return encoding == Encoding::raw || listed_.contains(encoding);
  }

  /// The pixel encoding among `available` that the client listed first, if any.
  constexpr std::optional<Encoding> first_of(EncodingSet available) const noexcept {
    for (std::size_t i = 0; i < order_size_; ++i) {
      if (available.contains(order_[i])) return order_[i];
    }
    return std::nullopt;
  }

  /// From 0 to 9; 2 if the client did not say.
  constexpr int compression() const noexcept { return compression_ < 0 ? 2 : compression_; }

  /// Present if the client listed a quality, which is what allows JPEG within Tight.
  constexpr std::optional<ImageQuality> image_quality() const noexcept {
    if (quality_ < 0 && fine_quality_ < 0) return std::nullopt;
    // What each level means to TigerVNC and LibVNCServer, so that viewers get what they expect.
    constexpr std::array percents{15, 29, 41, 42, 62, 77, 79, 86, 92, 100};
    using enum Subsampling;
    constexpr std::array subsamplings{none, four_to_one, two_to_one,
                                      grey, four_to_one, four_to_one};
    ImageQuality quality;
    if (quality_ >= 0) {
      quality.percent = percents[static_cast<std::size_t>(quality_)];
      quality.subsampling = quality_ < 3 ? four_to_one : quality_ < 6 ? two_to_one : none;
    }
    if (fine_quality_ >= 0) quality.percent = fine_quality_ > 0 ? fine_quality_ : 1;
    if (subsampling_ >= 0)
      quality.subsampling = subsamplings[static_cast<std::size_t>(subsampling_)];
    return quality;
  }

  friend constexpr bool operator==(const Preferences&, const Preferences&) = default;

 private:
  EncodingSet listed_;
  std::array<Encoding, 16> order_{};
  std::size_t order_size_ = 0;
  int quality_ = -1;
  int compression_ = -1;
  int fine_quality_ = -1;
  int subsampling_ = -1;
};

/// The best cursor encoding that a client takes, if any.
constexpr std::optional<Encoding> cursor_encoding(const Preferences& preferences) noexcept {
  using enum Encoding;
  for (const Encoding encoding : {cursor_with_alpha, vmware_cursor, cursor, x_cursor}) {
    if (preferences.allows(encoding)) return encoding;
  }
  return std::nullopt;
}

}  // namespace proto::rfb
