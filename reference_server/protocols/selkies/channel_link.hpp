#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <functional>

#include "reference_server/protocols/selkies/link.hpp"
#include "reference_server/transports/webrtc/peer.hpp"

namespace deskproto::server::selkies {

/// A peer's DataChannel. What is sent before `open` is lost.
class ChannelLink final : public Link {
 public:
  /// `socket` is paused along with the channel, since input may come on either.
  ChannelLink(webrtc::Peer& peer, Link& socket, std::function<void(std::string_view)> close)
      : Link{socket.name(), socket.tally()},
        peer_{peer},
        socket_{socket},
        close_{std::move(close)} {
    rights = socket.rights;
  }

  void open() { open_ = true; }
  std::uint64_t bytes_sent() const override { return peer_.statistics().bytes_sent; }

  void probe() override {
    socket_.probe();
    // A peer that ignores the message still has its SCTP acknowledge it.
    transmit(proto::selkies::RawMessage::text("ping,0"));
  }
  /// Input may come on either, and UDP can be lost while TCP lives.
  std::chrono::milliseconds silence() const override {
    return open_ ? std::max(socket_.silence(), peer_.silence()) : socket_.silence();
  }

  void pause_reading(bool paused) override {
    socket_.pause_reading(paused);
    paused_ = paused;
    if (!paused) received_while_paused_ = 0;
  }

  /// A channel cannot hold its sender back, so one that floods a congested display is ended.
  bool admit(std::string_view message) {
    if (paused_) received_while_paused_ += 1 + message.size() / 1024;
    if (received_while_paused_ > most_while_paused) fail("input comes faster than X takes it");
    return !failed();
  }

 private:
  /// Messages or KiB: about a minute of a fast mouse, or two of the largest clipboards.
  static constexpr std::size_t most_while_paused = 65'536;

  std::size_t unsent() const override { return peer_.unsent_messages(); }
  void transmit(proto::selkies::RawMessage raw) override {
    if (open_) peer_.send_message(proto::as_text(raw.bytes));
  }
  void close(std::string_view reason) override { close_(reason); }

  webrtc::Peer& peer_;
  Link& socket_;
  std::function<void(std::string_view)> close_;
  bool open_ = false;
  bool paused_ = false;
  std::size_t received_while_paused_ = 0;
};

}  // namespace deskproto::server::selkies
