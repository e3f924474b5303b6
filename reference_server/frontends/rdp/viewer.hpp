#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "reference_server/frontends/rdp/frontend.hpp"
#include "reference_server/frontends/rdp/hands.hpp"
#include "reference_server/frontends/rdp/link.hpp"
#include "reference_server/frontends/rdp/presenter.hpp"
#include "reference_server/frontends/rdp/sound/channel.hpp"

namespace deskproto::rdp {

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
  void handle(const proto::rdp::Event& event);
  void end(const proto::Error& error);
  void leave_desktop();

  void pump();
  void regulate_reading();

  Frontend& frontend_;
  const Services& services_;
  std::unique_ptr<Ticket> ticket_;
  Link link_;
  Timer timer_;
  bool gave_password_ = false;
  bool wants_sound_ = false;

  std::optional<Presenter> presenter_;
  std::optional<Hands> hands_;
  std::optional<rdp_sound::Channel> sound_;
  std::uint16_t sound_channel_ = 0;
  proto::rdp::ChannelJoiner<> sound_joiner_;
};

}  // namespace deskproto::rdp
