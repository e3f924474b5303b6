#include "reference_server/frontends/rfb/audio/streamer.hpp"

#include <utility>

#include "proto/wire/session.hpp"

namespace deskproto::rfb_audio {

Streamer::Streamer(audio::Source& source, std::function<void()> on_ready, EncoderFactory factory)
    : source_{source}, on_ready_{std::move(on_ready)}, replit_{std::move(factory)} {}

Streamer::~Streamer() { source_.remove(*this); }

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
  auto message = replit_.next(source_.state());
  if (!message) message = qemu_.next(source_.state());
  listen_if_wanted();
  return message;
}

void Streamer::on_sound(audio::Samples samples) {
  dropped_ += replit_.hear(samples) + qemu_.hear(samples);
  // A copy, because the call may destroy this.
  std::function{on_ready_}();
}

void Streamer::listen_if_wanted() {
  const bool wanted = replit_.wants_sound() || qemu_.wants_sound();
  if (std::exchange(listening_, wanted) == wanted) return;
  wanted ? source_.add(*this) : source_.remove(*this);
}

}  // namespace deskproto::rfb_audio
