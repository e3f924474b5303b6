#include "conformance/protocols/rfb/judges/soundtrack.hpp"

#include "support/failure.hpp"

namespace deskproto::rfb {

using namespace proto::rfb;
namespace replit_audio = proto::replit_audio;

template <class Step>
void Soundtrack::attempt(std::unique_ptr<sound::Decoder>& stream, Step step) {
  bool failed = false;
  try {
    step();
  } catch (const Failure& failure) {
    if (fault_.empty()) fault_ = failure.what();
    failed = true;
  }
  if (!stream) return;
  if (file_ != nullptr) file_->add(stream->sound());
  stream->discard_samples();
  if (failed) stream.reset();
}

void Soundtrack::add(const Event& event, const Conversation& conversation) {
  if (const auto* status = std::get_if<replit_audio::EncoderStatus>(&event)) {
    // A stop leaves the decoder in place: rfbproxy can send one more frame.
    if (!status->enabled) return;
    replit_.reset();
    attempt(replit_,
            [&] { replit_ = sound::make_decoder(conversation.replit_audio().encoder().codec); });
  } else if (const auto* frame = std::get_if<replit_audio::Frame>(&event); frame && replit_) {
    attempt(replit_, [&] { replit_->feed(frame->payload.data); });
  } else if (const auto* state = std::get_if<QemuAudioState>(&event)) {
    qemu_.reset();
    if (!state->on) return;
    const QemuAudioFormat& format = conversation.qemu_audio_format();
    attempt(qemu_, [&] {
      qemu_ = sound::make_decoder({static_cast<proto::pcm::Sample>(format.sample_format),
                                   format.channels, format.frequency});
    });
  } else if (const auto* data = std::get_if<QemuAudioData>(&event); data && qemu_) {
    attempt(qemu_, [&] { qemu_->feed(data->payload.data); });
  }
}

}  // namespace deskproto::rfb
