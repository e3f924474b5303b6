#pragma once

// H.264 in RTP (RFC 6184), packetization mode 1: whole NAL units, and FU-A fragments.

#include <algorithm>
#include <cassert>
#include <cstddef>
#include <cstdint>

#include "proto/wire/writer.hpp"

namespace proto::webrtc::h264 {

/// Removes the first NAL unit from Annex B bytes, and returns it. Empty if there is none.
constexpr Bytes take_nal_unit(Bytes& stream) noexcept {
  const auto find_start_code = [](Bytes bytes) {
    // No start code can begin within two bytes before a byte above 1.
    for (std::size_t i = 0; i + 2 < bytes.size(); i += bytes[i + 2] > 1 ? 3U : 1U) {
      if (bytes[i + 2] == 1 && bytes[i + 1] == 0 && bytes[i] == 0) return i;
    }
    return bytes.size();
  };
  Bytes unit;
  while (unit.empty() && !stream.empty()) {
    stream = stream.subspan(std::min<std::size_t>(find_start_code(stream) + 3, stream.size()));
    unit = stream.first(find_start_code(stream));
    stream = stream.subspan(unit.size());
    while (!unit.empty() && unit.back() == 0) unit = unit.first(unit.size() - 1);
  }
  return unit;
}

/// Cuts an access unit in Annex B form into RTP payloads. It keeps a view of the bytes.
class Packetiser {
 public:
  constexpr Packetiser(Bytes access_unit, std::size_t max_payload) noexcept
      : stream_{access_unit}, max_payload_{max_payload} {
    assert(max_payload > fragment_header_size);
    next_unit();
  }

  /// True after the last payload, whose packet gets the marker bit.
  constexpr bool done() const noexcept { return unit_.empty(); }
  /// Whether a slice of an IDR picture has been met so far.
  constexpr bool key_frame() const noexcept { return key_frame_; }

  /// Appends the next payload. Call it only while not `done`.
  constexpr void write_next(wire::Writer& out) noexcept {
    assert(!done());
    if (unit_.size() <= max_payload_) {
      out.write(unit_);
      return next_unit();
    }
    // Fragments of equal size cost no more packets, and leave no tiny one at the end.
    const Bytes rest = unit_.subspan(1 + written_);
    const std::size_t room = max_payload_ - fragment_header_size;
    const std::size_t fragments = (rest.size() + room - 1) / room;
    const Bytes fragment = rest.first((rest.size() + fragments - 1) / fragments);
    out.write(wire::u8, (unit_[0] & ~type_mask) | fu_a);
    out.write(wire::u8,
              (written_ == 0 ? 0x80 : 0) | (fragments == 1 ? 0x40 : 0) | (unit_[0] & type_mask));
    out.write(fragment);
    written_ += fragment.size();
    if (fragments == 1) next_unit();
  }

 private:
  static constexpr std::size_t fragment_header_size = 2;
  static constexpr int type_mask = 0x1F;
  static constexpr int idr_slice = 5;
  static constexpr int fu_a = 28;

  constexpr void next_unit() noexcept {
    unit_ = take_nal_unit(stream_);
    written_ = 0;
    key_frame_ = key_frame_ || (!unit_.empty() && (unit_[0] & type_mask) == idr_slice);
  }

  Bytes stream_;
  std::size_t max_payload_;
  Bytes unit_;
  std::size_t written_ = 0;
  bool key_frame_ = false;
};

}  // namespace proto::webrtc::h264
