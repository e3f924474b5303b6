#pragma once

#include <array>
#include <functional>
#include <optional>
#include <span>
#include <utility>

#include "proto/rfb/event.hpp"
#include "reference_server/audio/source.hpp"
#include "reference_server/core/sound_feed.hpp"
#include "reference_server/protocols/rfb/audio/message.hpp"
#include "reference_server/protocols/rfb/audio/qemu_stream.hpp"
#include "reference_server/protocols/rfb/audio/replit_stream.hpp"
#include "support/parts.hpp"

namespace deskproto::server::rfb {

inline constexpr std::array known_codecs{proto::replit_audio::Codec::opus_webm,
                                         proto::replit_audio::Codec::mp3};
inline constexpr auto offered_codecs = std::span{known_codecs}.first(built_with::mp3 ? 2 : 1);
/// What to tell a viewer that lists the Replit audio pseudo-encoding.
inline constexpr proto::replit_audio::Announcement announcement{.codecs = offered_codecs};

/// One viewer's sound, in both of RFB's audio extensions. It does no I/O: give it the viewer's
/// messages, and send what `next` offers between whole messages, when the socket has room.
class Streamer final : public core::SoundFeed {
 public:
  /// `on_ready` is called from the event loop when `next` may have more. It may destroy this.
  Streamer(audio::Source& source, std::function<void()> on_ready,
           EncoderFactory factory = make_encoder);

  /// Takes every event of the viewer's, SetEncodings included. Try `next` afterwards. Fails if the
  /// viewer keeps asking without reading the answers.
  proto::Result<void> receive(const proto::rfb::Event& event);
  /// A message that must now be sent. Its bytes live until the next call of a member.
  std::optional<Message> next();
  bool playing() const { return replit_.playing() || qemu_.playing(); }

 private:
  std::size_t queue(audio::Samples samples) override;
  void listen_if_wanted() { listen(replit_.wants_sound() || qemu_.wants_sound()); }

  ReplitStream replit_;
  QemuStream qemu_;
};

}  // namespace deskproto::server::rfb
