#pragma once

#include <cstddef>
#include <cstdint>

#include "conformance/reports/result.hpp"

namespace deskproto::rdp {

/// The rules of MS-RDPEA that a server's messages can be held to as they pass.
enum class RuleId : std::uint8_t {
  formats_first,
  formats_layout,
  formats_pcm,
  formats_pcm_fields,
  formats_waits,
  header_size,
  header_type,
  training_after_formats,
  training_pack_size,
  training_no_data,
  training_waits,
  wave_size,
  wave_padding,
  wave_minimum,
  wave2_version,
  wave2_capture_time,
  block_first,
  block_order,
  block_wraps,
  audio_alive,
  audio_format_index,
  audio_frames,
  audio_timestamps,
  volume_flag,
  pitch_flag,
  udp_crypt_key,
  udp_not_on_channel,
  close_final
};
inline constexpr std::size_t rule_count = static_cast<std::size_t>(RuleId::close_final) + 1;

/// The same in `check`, `replay` and `dump`, so that one baseline serves the first two.
reports::Rule rule_of(RuleId rule_id);

}  // namespace deskproto::rdp
