#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "reference_server/core/login_gate.hpp"
#include "reference_server/protocols/rdp/clipboard_channel.hpp"
#include "reference_server/protocols/rdp/display_channel.hpp"
#include "reference_server/protocols/rdp/frontend.hpp"
#include "reference_server/protocols/rdp/input_mapper.hpp"
#include "reference_server/protocols/rdp/link.hpp"
#include "reference_server/protocols/rdp/presenter.hpp"
#include "reference_server/protocols/rdp/sound/channel.hpp"

namespace deskproto::server::rdp {

/// One RDP connection, from its first byte. It touches the desktop only once it has logged in.
class Viewer final : Stream::Handler {
 public:
  Viewer(Frontend& frontend, std::unique_ptr<Stream> stream, std::unique_ptr<Ticket> ticket);

 private:
  void on_data(proto::Bytes bytes) override;
  void on_drained() override;
  void on_closed(std::string_view reason) override;

  void log_in(const proto::rdp::Event& event);
  void judge(bool correct);
  bool begin();
  void open_channels();
  void route(const proto::rdp::ChannelData& data);
  void handle(const proto::rdp::Event& event);
  void end(const proto::Error& error);
  void leave_desktop();

  void pump();
  void regulate_reading();

  Frontend& frontend_;
  const core::Services& services_;
  Link link_;
  core::LoginGate gate_;
  Timer timer_;          ///< For closing after a refusal, and then for leaving.
  Timer channel_timer_;  ///< It runs while the answers about dynamic channels are waited for.
  std::optional<Clock::time_point> attached_;
  Clock::duration round_trip_{};
  bool lacks_password_ = false;
  bool is_guest_ = false;
  bool promises_pipeline_ = false;
  bool wants_sound_ = false;

  std::optional<Presenter> presenter_;
  std::optional<InputMapper> input_;
  std::optional<ClipboardChannel> clipboard_;
  std::optional<DisplayChannel> display_;
  std::optional<SoundChannel> sound_;
  std::string_view sound_channel_;
  proto::rdp::ChannelJoiner<> sound_joiner_;
};

}  // namespace deskproto::server::rdp
