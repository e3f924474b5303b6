#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "proto/rdpsnd/format.hpp"
#include "reference_server/audio/source.hpp"
#include "reference_server/codecs/sound_encoder.hpp"

namespace deskproto::server::rdp {

/// The best first. PCM at 44.1 kHz is what every known client plays.
inline constexpr std::array offered_formats{
    proto::rdpsnd::opus_format(96'000), proto::rdpsnd::pcm_format(44'100),
    proto::rdpsnd::pcm_format(48'000), proto::rdpsnd::pcm_format(22'050),
    proto::rdpsnd::pcm_format(22'050, 1)};

struct Choice {
  proto::rdpsnd::Format format;  ///< One of `offered_formats`.
  std::uint16_t index = 0;       ///< In the client's list.
};

/// The best offered format that the client lists.
std::optional<Choice> choose_format(const proto::rdpsnd::FormatList& listed);

/// Turns the desktop's sound into blocks of one offered format. It may throw `Failure`.
class BlockEncoder {
 public:
  explicit BlockEncoder(const proto::rdpsnd::Format& format);

  std::chrono::milliseconds block_length() const;
  /// Takes `block_length()` of sound. The result lives until the next call.
  proto::Bytes encode(audio::Samples samples);

 private:
  bool opus_;
  std::unique_ptr<codecs::SoundEncoder> encoder_;
  std::vector<std::uint8_t> block_;
};

}  // namespace deskproto::server::rdp
