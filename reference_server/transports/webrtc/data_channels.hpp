#pragma once

#include <bitset>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "proto/webrtc/data_channel.hpp"
#include "reference_server/transports/webrtc/negotiation.hpp"
#include "reference_server/transports/webrtc/sctp_stack.hpp"

struct socket;  // NOLINT(readability-identifier-naming): usrsctp's name

namespace deskproto::server::webrtc {

/// One peer's SCTP association, and the channels that the peer opens on it.
class DataChannels final : SctpStack::User {
 public:
  /// Called from within the calls here and from timers. It must not destroy the channels.
  class Handler {
   public:
    virtual void on_channel_output(proto::Bytes packet) = 0;
    virtual void on_channel_open() = 0;
    virtual void on_channel_message(std::string message) = 0;
    virtual void on_channel_message_dropped() {}
    virtual void on_channel_drained() = 0;
    /// The association has ended under an open channel. `reason` is empty if the peer ended it.
    virtual void on_channel_lost(std::string_view reason) = 0;

   protected:
    ~Handler() = default;
  };

  /// Starts the association. Throws `Failure`.
  DataChannels(EventLoop& loop, std::uint16_t remote_port, Handler& handler);
  DataChannels(const DataChannels&) = delete;
  DataChannels& operator=(const DataChannels&) = delete;
  ~DataChannels();

  void receive(proto::Bytes packet);
  /// On the channel that was opened first. Does nothing if there is none.
  void send(std::string_view text);
  /// The bytes that SCTP has not yet had room for.
  std::size_t unsent() const { return unsent_; }

 private:
  using Payload = proto::webrtc::data_channel::Payload;

  struct Outgoing {
    std::uint16_t stream = 0;
    Payload payload{};
    std::string bytes;
  };

  void on_sctp_output(proto::Bytes packet) override { handler_.on_channel_output(packet); }
  void on_sctp_tick() override;

  bool configure();
  void close_socket();
  /// False once the association has ended.
  bool read_all();
  void take_piece(std::uint16_t stream, Payload payload, proto::Bytes piece, bool last);
  void take_control(std::uint16_t stream, proto::Bytes message);
  void take_notification(proto::Bytes bytes);
  void adopt(std::uint16_t stream);
  bool transmit(std::uint16_t stream, Payload payload, std::string_view bytes);
  void queue(Outgoing message);
  void flush();

  Handler& handler_;
  std::shared_ptr<SctpStack> stack_;
  void* address_;
  struct socket* socket_;
  std::bitset<sctp_streams> open_;
  std::optional<std::uint16_t> channel_;
  std::string incoming_;
  bool oversized_ = false;
  std::deque<Outgoing> outgoing_;
  std::size_t unsent_ = 0;
};

}  // namespace deskproto::server::webrtc
