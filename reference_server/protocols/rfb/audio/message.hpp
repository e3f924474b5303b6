#pragma once

#include <cstddef>
#include <variant>

#include "proto/replit_audio/messages.hpp"
#include "proto/rfb/messages/qemu.hpp"

namespace deskproto::server::rfb {

using Message = std::variant<proto::replit_audio::EncoderStatus, proto::replit_audio::Frame,
                             proto::replit_audio::ContinuousStatus, proto::rfb::QemuAudioState,
                             proto::rfb::QemuAudioData>;

/// The largest is 10 ms of 32-bit stereo at 192 kHz.
inline constexpr std::size_t max_message_size = 16 * 1024;

}  // namespace deskproto::server::rfb
