#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <vector>

#include "proto/rdpsnd/format.hpp"
#include "reference_server/audio/source.hpp"
#include "reference_server/codecs/sound_encoder.hpp"

namespace deskproto::server::rdp {

/// Turns the desktop's sound into blocks of one offered format. It may throw `Failure`.
class BlockEncoder {
 public:
  explicit BlockEncoder(const proto::rdpsnd::Format& format);

  std::size_t block_frames() const;
  std::chrono::milliseconds block_length() const {
    return std::chrono::milliseconds{block_frames() * 1000 / audio::rate};
  }
  /// Takes `block_frames()` of sound. The result lives until the next call.
  proto::Bytes encode(audio::Samples samples);

 private:
  proto::rdpsnd::FormatTag tag_;
  std::unique_ptr<codecs::SoundEncoder> encoder_;
  std::vector<std::uint8_t> block_;
};

}  // namespace deskproto::server::rdp
