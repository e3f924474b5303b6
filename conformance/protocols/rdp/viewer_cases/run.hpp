#pragma once

#include "conformance/engine/case.hpp"
#include "conformance/protocols/rdp/scripted_server.hpp"
#include "conformance/protocols/viewer_run.hpp"

namespace deskproto::rdp::viewer_cases {

using Formats = std::vector<proto::rdpsnd::Format>;

/// PCM in each form that a client is known to take.
Formats usual_formats();

/// The sound channel of one client. Its calls throw `Fault` or `Skip`.
class Channel final : public ScriptedServer {
 public:
  struct Block {
    std::uint8_t number = 0;
    std::uint16_t timestamp = 0;
    Clock::time_point sent;
  };

  using ScriptedServer::ScriptedServer;

  /// Sends the offer, and waits for the reply, whether or not that can be read.
  const Received& offer(const proto::rdpsnd::ServerFormats& message);
  /// The client's formats.
  proto::rdpsnd::ClientFormats reply() const;
  /// Sends a Training with so many bytes of data, and gives what the client confirms.
  proto::rdpsnd::TrainingConfirm train(std::uint16_t timestamp = 0x1234, std::size_t data = 0);

  /// Sends so many frames of silence, in the newest form that both sides have.
  Block send_block(std::size_t frames = 441, std::uint16_t format_index = 0);
  /// Sends blocks at the pace of their sound, and waits for a confirmation of each.
  std::vector<Block> play(int count, std::size_t frames = 441, std::uint16_t format_index = 0);

  std::uint16_t server_version = 0;
  std::uint8_t last_block = 0;
  std::size_t reply_place = 0;  ///< In `received`.
};

class Run final : public ViewerRun {
 public:
  explicit Run(const CheckOptions& given);

  void on_fault(Fault& fault) override;

  /// A new client, which has been sent nothing on the channel.
  Channel& connect();
  /// The same, but it skips the case if the client has no sound channel.
  Channel& untouched();
  /// One that has answered the usual offer, from a server of that version.
  Channel& offered(std::uint16_t version = proto::rdpsnd::latest_version);
  /// The same, trained and able to take audio.
  Channel& ready(std::uint16_t version = proto::rdpsnd::latest_version);

 private:
  std::optional<std::string> nla_password_;  ///< Dropped for a client whose NLA has no NTLM.
  std::unique_ptr<Channel> channel_;
};

}  // namespace deskproto::rdp::viewer_cases
