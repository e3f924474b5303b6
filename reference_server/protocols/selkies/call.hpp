#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "proto/webrtc/signalling.hpp"
#include "reference_server/protocols/selkies/channel_link.hpp"
#include "reference_server/protocols/selkies/connection.hpp"
#include "reference_server/protocols/selkies/peer_viewer.hpp"
#include "reference_server/transports/webrtc/port.hpp"
#include "support/failure.hpp"
#include "support/signalling.hpp"

namespace deskproto::server::selkies {

/// A signalling socket and the peer that it sets up, in all that does not depend on the dialect.
/// There is no viewer until the peer has shown its certificate, so nothing flows before that.
class Call : public Connection, webrtc::Peer::Handler {
 protected:
  enum class Fault { malformed, description, out_of_order, other_session, connection };

  /// A message is refused by throwing this. A plain `Failure` counts as `malformed`.
  struct Refusal : Failure {
    Refusal(Fault kind, const std::string& reason) : Failure{reason}, fault{kind} {}
    Fault fault;
  };

  Call(Arrival arrival, webrtc::Port& port);

  virtual void receive(proto::selkies::RawMessage raw) = 0;
  virtual void send_error(Fault fault, std::string_view reason) = 0;
  virtual void on_pointer_moved(proto::Point /*position*/) {}
  void on_drained() override {}

  webrtc::Peer& peer() { return *peer_; }
  /// Call it before a description is made. Throws a `Refusal` if there can be no video.
  static void require_encoder();
  PeerViewer* viewer() { return viewer_ ? &*viewer_ : nullptr; }
  /// Of the video, were it to start now.
  proto::Size stream_size();

  /// Throws `Failure`.
  static SignallingMessage parse(std::string_view json);
  void send(const SignallingMessage& signal);
  /// Ours, each with the fields of `common`.
  void send_candidates(const proto::webrtc::CandidateSpelling& spelling,
                       SignallingMessage common = {});
  void hang_up();

 private:
  void on_message(proto::selkies::RawMessage raw) final;

  void on_connected() override;
  void on_closed(std::string_view reason) override;
  void on_key_frame_wanted() override;
  void on_target_bitrate(int kbps) override;
  void on_video_drained() override;
  void on_channel_open() override;
  void on_message(std::string_view message) override;
  void on_messages_drained() override;

  void refuse(proto::selkies::RawMessage raw, Fault fault, std::string_view reason);
  void give_up(std::string_view reason);

  std::unique_ptr<webrtc::Peer> peer_;
  ChannelLink channel_;
  std::optional<PeerViewer> viewer_;
};

std::unique_ptr<Connection> make_document_call(Arrival arrival, webrtc::Port& port);
std::unique_ptr<Connection> make_vnrit_call(Arrival arrival, webrtc::Port& port);

}  // namespace deskproto::server::selkies
