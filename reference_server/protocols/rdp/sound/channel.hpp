#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "proto/rdpsnd/session.hpp"
#include "reference_server/audio/backlog.hpp"
#include "reference_server/audio/silence_gate.hpp"
#include "reference_server/audio/source.hpp"
#include "reference_server/core/sound_feed.hpp"
#include "reference_server/protocols/rdp/sound/block_encoder.hpp"
#include "reference_server/protocols/rdp/sound/delay_limit.hpp"
#include "reference_server/protocols/rdp/sound/formats.hpp"
#include "reference_server/protocols/rdp/sound/link_gauge.hpp"

namespace deskproto::server::rdp {

using proto::rdpsnd::Milliseconds;

Milliseconds steady_time();

/// One client's sound channel, static or dynamic. It does no I/O: give it the client's messages,
/// and send what `next` offers when the socket has room. Blocks leave at the pace at which sound is
/// captured.
class SoundChannel final : public core::SoundFeed {
 public:
  /// How long Training waits for a Quality Mode that the client owes.
  static constexpr Milliseconds quality_timeout = 1000;
  /// After this much digital silence the client is sent Close, and no blocks until there is sound.
  static constexpr std::chrono::milliseconds silence_before_close{2000};
  /// When PCM is held up for lack of room, the link is measured anew, at most once in this time.
  static constexpr Milliseconds time_between_measures = 10'000;

  /// A link with a round trip this long can narrow at any time.
  static constexpr Milliseconds far_round_trip = 20;

  /// `on_ready` is called from the event loop when `next` may have more. It may destroy this.
  /// `peer` names the client in the log.
  SoundChannel(audio::Source& source, std::string peer, std::function<void()> on_ready,
               std::function<Milliseconds()> clock = steady_time);

  /// Takes one whole channel message. Try `next` afterwards. A bad one is ignored, as MS-RDPEA
  /// 3.1.5 demands.
  void receive(proto::Bytes message);
  /// A whole channel message that must now be sent. It lives until the next call of this.
  std::optional<proto::Bytes> next();
  /// The handshake took `far_round_trip`. If Training does too, a compressed format is preferred.
  void expect_far_link() { expects_far_link_ = true; }
  bool playing() const { return session_.conversation().playing(); }

 private:
  enum class Stage { offer_due, offered, training_due, training, streaming, given_up };

  std::size_t queue(audio::Samples samples) override;
  void on_formats(const proto::rdpsnd::ClientFormats& reply);
  void on_training_confirm(const proto::rdpsnd::TrainingConfirm& answer);
  void adopt(const Choice& choice);
  void give_up();

  std::optional<proto::Bytes> next_message();
  std::optional<proto::Bytes> next_of_stream();
  proto::Bytes write_block(audio::Samples samples);
  proto::Bytes write_training();
  proto::Bytes write_close();
  template <class M>
  proto::Bytes write(const M& message);

  std::string peer_;
  std::function<Milliseconds()> clock_;

  proto::rdpsnd::Server session_;
  Stage stage_ = Stage::offer_due;
  Milliseconds answered_at_ = 0;
  Milliseconds next_measure_ = 0;
  Choices choices_;
  Choice choice_;
  std::optional<LinkGauge> gauge_;
  std::optional<BlockEncoder> encoder_;
  std::optional<audio::Backlog> backlog_;
  std::optional<DelayLimit> delay_limit_;
  audio::SilenceGate gate_{silence_before_close};
  std::vector<std::uint8_t> buffer_;
  proto::Bytes wave_due_;
  bool expects_far_link_ = false;
  bool keeps_format_ = false;
  bool volume_sent_ = false;
  bool warned_ = false;
};

}  // namespace deskproto::server::rdp
