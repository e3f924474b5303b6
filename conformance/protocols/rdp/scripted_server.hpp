#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "conformance/engine/peer.hpp"
#include "conformance/protocols/rdp/recording.hpp"
#include "proto/rdp/server.hpp"
#include "proto/rdpsnd/parse.hpp"

namespace deskproto::rdp {

/// A server's connection to a live RDP client, as a carrier of the sound channel. It shows a
/// blank screen. All on the channel is sent by its user.
class ScriptedServer : public engine::Peer, Stream::Handler {
 public:
  /// A message from the client.
  struct Received {
    std::vector<std::uint8_t> bytes;
    proto::Result<proto::rdpsnd::Message> message = proto::Error{proto::Cause::need_more};
    Clock::time_point time;
  };

  /// With a `password`, which must outlive it, it takes NLA or TLS. Without one it takes TLS and
  /// any.
  ScriptedServer(engine::Context& context, std::unique_ptr<Stream> stream,
                 const std::optional<std::string>& password, bool dynamic);
  ~ScriptedServer() override;

  /// Waits for the end of the connection sequence. Throws `Fault` or `Unsupported`.
  void activate();
  /// Waits for NLA to end, and says whether the client has left within it, as rdesktop does.
  bool leaves_at_nla();
  bool has_channel() const;

  template <class M>
  void send(const M& message) {
    send_bytes(engine::bytes_of(message));
  }
  void send_bytes(proto::Bytes message);

  const std::deque<Received>& received() const { return received_; }
  /// Those from that place in `received` on.
  template <class M>
  std::vector<M> all(std::size_t since = 0) const {
    std::vector<M> found;
    for (; since < received_.size(); ++since) {
      const auto& message = received_[since].message;
      if (message && std::holds_alternative<M>(*message)) found.push_back(std::get<M>(*message));
    }
    return found;
  }
  /// The start of the last message each way on the channel.
  const LastBytes& last_bytes() const { return last_bytes_; }

 private:
  void on_data(proto::Bytes bytes) override;
  void on_closed(std::string_view reason) override { note_closed(reason); }
  void on_event(const proto::rdp::Event& event);
  void flush();

  std::string_view channel_name_;
  proto::rdp::Server session_;
  NlaFilter sent_filter_, received_filter_;
  proto::rdp::ChannelJoiner<> joiner_;
  std::deque<Received> received_;
  LastBytes last_bytes_;
};

}  // namespace deskproto::rdp
