#include "reference_server/protocols/rfb/audio/qemu_stream.hpp"

#include <utility>

#include "support/failure.hpp"
#include "support/log.hpp"

namespace deskproto::server::rfb {

using proto::rfb::QemuAudioData;
using proto::rfb::QemuAudioState;

void QemuStream::enable(bool enabled) {
  enabled_ = enabled;
  if (!enabled) encoder_.reset();
}

void QemuStream::set_listed(bool listed) {
  listed_ = listed;
  if (!listed) enable(false);
}

void QemuStream::set_format(const proto::rfb::QemuAudioFormat& request) {
  const proto::pcm::Format format{static_cast<proto::pcm::Sample>(request.sample_format),
                                  request.channels, request.frequency};
  if (format == format_) return;
  format_ = format;
  encoder_.reset();
  if (!codecs::supports(format)) {
    log::info("refused a viewer's request for {} channels of QEMU sample format {} at {} Hz",
              format.channels, static_cast<int>(format.sample), format.rate);
  }
}

std::size_t QemuStream::hear(audio::Samples samples) {
  return encoder_ ? backlog_->push(samples) : 0;
}

std::optional<Message> QemuStream::next(audio::Source::State source) {
  if (!listed_) return std::nullopt;
  try {
    return step(source);
  } catch (const Failure& failure) {
    log::warn("a viewer's sound has ended: {}", failure.what());
    enable(false);
    return step(source);
  }
}

std::optional<Message> QemuStream::step(audio::Source::State source) {
  if (!encoder_) {
    if (begun_) return turn(false);
    if (!wants_sound() || source != audio::Source::State::live) return std::nullopt;
    encoder_ = codecs::make_pcm_encoder(format_);
    backlog_.emplace(encoder_->packet_frames());
    first_block_ = {};
  }
  if (!first_block_.empty()) return QemuAudioData{std::exchange(first_block_, {})};
  while (const auto packet = backlog_->take()) {
    if (gate_.passes(packet->samples)) {
      const proto::Bytes block = encoder_->encode(packet->samples, false);
      if (begun_) return QemuAudioData{block};
      first_block_ = block;
      return turn(true);
    }
    if (begun_) return turn(false);
  }
  return std::nullopt;
}

Message QemuStream::turn(bool on) {
  begun_ = on;
  return QemuAudioState{on};
}

}  // namespace deskproto::server::rfb
