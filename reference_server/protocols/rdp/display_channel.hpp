#pragma once

#include <algorithm>

#include "proto/rdp/channels/display_control.hpp"
#include "reference_server/core/seat.hpp"
#include "reference_server/protocols/rdp/link.hpp"

namespace deskproto::server::rdp {

/// Resizes the desktop to a client's window.
class DisplayChannel {
 public:
  DisplayChannel(const core::Desktop& desktop, Link& link, core::Seat& seat)
      : desktop_{desktop}, link_{link}, seat_{seat} {
    link.send_on(proto::rdp::display_control::channel_name, session_,
                 proto::rdp::display_control::Capabilities{});
  }

  void receive(const proto::Piece& piece) {
    const proto::Result<proto::Bytes> bytes = joiner_.add(piece);
    if (!bytes) return;
    const auto message = session_.receive(*bytes);
    if (!message)
      return log::info("{}: ignored a request to resize: {}", link_.name(),
                       explain(message.error()));
    const auto* layout = std::get_if<proto::rdp::display_control::Layout>(&*message);
    if (layout == nullptr) return;
    const proto::Size wish = (*layout->monitors.begin()).size();
    const screen::Capabilities& can = desktop_.capabilities();
    const proto::Size size{std::clamp(wish.width, can.smallest.width, can.largest.width),
                           std::clamp(wish.height, can.smallest.height, can.largest.height)};
    if (size != desktop_.size()) seat_.resize(size);
  }

 private:
  const core::Desktop& desktop_;
  Link& link_;
  core::Seat& seat_;
  proto::rdp::display_control::Server session_;
  proto::rdp::ChannelJoiner<1024> joiner_;
};

}  // namespace deskproto::server::rdp
