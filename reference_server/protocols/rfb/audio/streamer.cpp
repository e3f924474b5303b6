#include "reference_server/protocols/rfb/audio/streamer.hpp"

#include <utility>

#include "proto/wire/session.hpp"

namespace deskproto::server::rfb {

Streamer::Streamer(audio::Source& source, std::function<void()> on_ready, EncoderFactory factory)
    : SoundFeed{source, std::move(on_ready)}, replit_{std::move(factory)} {}

proto::Result<void> Streamer::receive(const proto::rfb::Event& event) {
  using namespace proto::replit_audio;
  proto::Result<void> status;
  proto::match(
      event, [&](const StartEncoder& request) { status = replit_.ask(request); },
      [&](const StartContinuous& request) { status = replit_.ask(request); },
      [&](const FrameRequest&) { replit_.ask_for_frame(); },
      [&](const proto::rfb::QemuAudioEnable& request) { qemu_.enable(request.on); },
      [&](const proto::rfb::QemuAudioFormat& request) { qemu_.set_format(request); },
      [&](const proto::rfb::SetEncodings& list) {
        qemu_.set_listed(list.encodings.contains(proto::rfb::Encoding::qemu_audio));
        if (!list.encodings.contains(proto::rfb::Encoding::replit_audio)) replit_.abandon();
      });
  listen_if_wanted();
  return status;
}

std::optional<Message> Streamer::next() {
  auto message = replit_.next(source_state());
  if (!message) message = qemu_.next(source_state());
  listen_if_wanted();
  return message;
}

std::size_t Streamer::queue(audio::Samples samples) {
  return replit_.hear(samples) + qemu_.hear(samples);
}

}  // namespace deskproto::server::rfb
