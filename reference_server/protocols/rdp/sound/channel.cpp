#include "reference_server/protocols/rdp/sound/channel.hpp"

#include <algorithm>
#include <utility>

#include "support/event_loop.hpp"
#include "support/explain.hpp"
#include "support/failure.hpp"
#include "support/log.hpp"

namespace deskproto::server::rdp {
namespace {

using namespace proto::rdpsnd;
using proto::Bytes;

/// The largest message is the Training that measures the link.
constexpr std::size_t message_buffer_size = LinkGauge::filler_size + 8;

std::string format_text(const Format& format) {
  return fmt::format("{} {} Hz {}", name_of(format.tag), format.rate,
                     format.channels == 1 ? "mono" : "stereo");
}

std::string offer_text() {
  std::string text;
  for (const Format& format : offered_formats()) {
    text.append(text.empty() ? "" : ", ").append(format_text(format));
  }
  return text;
}

template <class T>
T or_throw(const proto::Result<T>& result) {
  if (!result) throw Failure{explain(result.error())};
  return *result;
}

}  // namespace

Milliseconds steady_time() {
  return std::chrono::floor<std::chrono::milliseconds>(Clock::now().time_since_epoch()).count();
}

SoundChannel::SoundChannel(audio::Source& source, std::string peer, std::function<void()> on_ready,
                           std::function<Milliseconds()> clock)
    : SoundFeed{source, std::move(on_ready)},
      peer_{std::move(peer)},
      clock_{std::move(clock)},
      buffer_(message_buffer_size) {}

void SoundChannel::receive(Bytes message) {
  if (stage_ == Stage::given_up) return;
  const proto::Result<Event> event = session_.receive(message, clock_());
  if (!event) {
    if (std::exchange(warned_, true)) return;
    return log::info("{}: ignored a message on the sound channel: {}", peer_,
                     explain(event.error()));
  }
  if (event->confirmation && delay_limit_) delay_limit_->on_confirmation(*event->confirmation);
  // xfreerdp, which confirms twice, aborts in version 2 if the format changes, even after Close.
  if (event->confirmation && event->confirmation->repeated) keeps_format_ = true;
  try {
    proto::match(
        event->message, [&](const ClientFormats& reply) { on_formats(reply); },
        [&](const TrainingConfirm& answer) { on_training_confirm(answer); });
  } catch (const Failure& failure) {
    log::warn("{}: no sound: {}", peer_, failure.what());
    give_up();
  }
}

void SoundChannel::on_formats(const ClientFormats& reply) {
  if ((reply.flags & capability::alive) == 0) {
    log::info("{}: no sound: the client does not want any", peer_);
    return give_up();
  }
  choices_ = Choices{reply.formats};
  if (keeps_format_) choices_.keep_only(choice_.format);
  if (choices_.empty())
    throw Failure{"no format in common with the client; offered " + offer_text()};
  const Format& best = choices_.suiting().format;
  gauge_.reset();
  if (choices_.can_shrink(best)) gauge_.emplace(2 * best.bytes_per_second);
  answered_at_ = clock_();
  stage_ = Stage::training_due;
  listen(true);
}

void SoundChannel::on_training_confirm(const TrainingConfirm& answer) {
  if (stage_ == Stage::streaming) delay_limit_->on_probe_answered();
  if (stage_ != Stage::training) return;
  const auto link_rate = gauge_ ? gauge_->on_answer(answer, clock_()) : UINT64_MAX;
  if (!link_rate) return;
  if (expects_far_link_ && gauge_ && gauge_->round_trip() >= far_round_trip)
    choices_.prefer_compressed();
  adopt(choices_.suiting(*link_rate));
  const Conversation& agreed = session_.conversation();
  delay_limit_.emplace(encoder_->block_length().count(),
                       gauge_ ? gauge_->round_trip() : agreed.training_round_trip().value_or(0),
                       agreed.blocks().sent(), choice_.format.tag == FormatTag::pcm);
  stage_ = Stage::streaming;
}

void SoundChannel::adopt(const Choice& choice) {
  if (choice.format != choice_.format) {
    log::info("{}: sound as {}, channel version {}", peer_, format_text(choice.format),
              session_.conversation().version());
  }
  choice_ = choice;
  encoder_.emplace(choice_.format);
  backlog_.emplace(encoder_->block_frames());
}

void SoundChannel::give_up() {
  stage_ = Stage::given_up;
  listen(false);
}

std::size_t SoundChannel::queue(audio::Samples samples) {
  return stage_ == Stage::streaming ? backlog_->push(samples) : 0;
}

std::optional<Bytes> SoundChannel::next() {
  try {
    return next_message();
  } catch (const Failure& failure) {
    log::warn("{}: sound has stopped: {}", peer_, failure.what());
    give_up();
    const auto close = session_.send(Close{}, buffer_);
    return close ? std::optional<Bytes>{*close} : std::nullopt;
  }
}

std::optional<Bytes> SoundChannel::next_message() {
  if (!wave_due_.empty()) return std::exchange(wave_due_, {});
  const Conversation& agreed = session_.conversation();
  if (stage_ == Stage::offer_due) {
    stage_ = Stage::offered;
    const auto last_block = static_cast<std::uint8_t>(agreed.blocks().next_number() - 1);
    return write(ServerFormats{.last_block = last_block, .formats = offered_formats()});
  }
  if (stage_ == Stage::training_due) {
    const bool quality_owed = agreed.version() >= since::quality_mode && !agreed.quality();
    if (quality_owed && clock_() - answered_at_ < quality_timeout) return std::nullopt;
    stage_ = Stage::training;
    if (!gauge_) return write_training();
  }
  if (stage_ == Stage::training && gauge_) {
    if (const auto training = gauge_->next(clock_())) return write(*training);
  }
  return stage_ == Stage::streaming ? next_of_stream() : std::nullopt;
}

std::optional<Bytes> SoundChannel::next_of_stream() {
  // The desktop's own volume is already in the samples. rdesktop heeds this only once a block has
  // opened its device.
  if (playing() && !volume_sent_ && session_.conversation().client_can(capability::volume)) {
    volume_sent_ = true;
    return write(Volume{});
  }
  if (delay_limit_->start_probe()) return write_training();

  while (const auto packet = backlog_->take()) {
    if (!gate_.passes(packet->samples)) {
      if (!playing()) continue;
      log::debug("{}: closed the sound stream, since the desktop is silent", peer_);
      return write_close();
    }
    if (delay_limit_->admit()) return write_block(packet->samples);
    count_dropped();
    if (delay_limit_->link_is_full() && playing() && !keeps_format_ &&
        choices_.can_shrink(choice_.format) && clock_() >= next_measure_) {
      next_measure_ = clock_() + time_between_measures;
      return write_close();
    }
  }
  return std::nullopt;
}

Bytes SoundChannel::write_block(audio::Samples samples) {
  const Milliseconds now = clock_();
  const BlockMessages block =
      or_throw(session_.send_audio(choice_.index, encoder_->encode(samples), buffer_, now,
                                   now - encoder_->block_length().count()));
  wave_due_ = block.second;
  return block.first;
}

/// Sound after a Close needs a new offer. Made at once, it does not cut the next sound's start.
Bytes SoundChannel::write_close() {
  stage_ = Stage::offer_due;
  delay_limit_.reset();
  return write(Close{});
}

Bytes SoundChannel::write_training() {
  return write(Training{.timestamp = static_cast<std::uint16_t>(clock_())});
}

template <class M>
Bytes SoundChannel::write(const M& message) {
  return or_throw(session_.send(message, buffer_, clock_()));
}

}  // namespace deskproto::server::rdp
