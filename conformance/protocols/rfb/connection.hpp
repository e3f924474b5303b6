#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "conformance/engine/peer.hpp"
#include "conformance/pixels/picture.hpp"
#include "conformance/protocols/rfb/event_log.hpp"
#include "conformance/protocols/rfb/judges/judge.hpp"
#include "conformance/protocols/target.hpp"
#include "proto/rfb/client.hpp"

namespace deskproto::rfb {

using engine::bytes_of;

struct ConnectionOptions {
  proto::rfb::Version version{3, 8};
  /// Best first. Empty for every type that the target's secrets allow.
  std::vector<proto::rfb::Security> security;
  std::optional<std::string> password;  ///< In place of the target's.
  bool shared = true;
  bool answer_fences = true;
  bool zrle_by_depth = false;  ///< See `proto::rfb::Decoders`.
  /// If not 0, every write is cut into pieces of this size, with a pause between them.
  std::size_t write_size = 0;
};

/// A viewer's connection to a live RFB server.
class Connection : public engine::Peer, Stream::Handler {
 public:
  /// Connects, unless given a stream. Throws `Unreachable`. `target` must outlive it.
  Connection(engine::Context& context, const Target& target, ConnectionOptions options = {},
             std::unique_ptr<Stream> stream = nullptr);
  ~Connection() override;

  /// Waits for the end of the handshake. Throws `Refused`, `Unsupported` or `Fault`.
  void log_in();
  /// Throws what `log_in` would, for a handshake that has got no further.
  [[noreturn]] void throw_login_failure() const;

  /// Sends the messages in one write, whether or not the protocol allows them now.
  template <class... Messages>
  void send(const Messages&... messages) {
    (queue(messages), ...);
    flush();
  }
  /// Holds a message back until the next `send` or `flush`.
  template <class M>
  void queue(const M& message) {
    take_session_output();
    note_sent(message);
    // The session follows what passes through it. Only a clipboard is too large for that.
    if (session_->send_unchecked(message)) return take_session_output();
    queue_bytes(bytes_of(message));
  }
  /// Holds back `bytes`, which are another spelling of `message`.
  template <class M>
  void queue_as(const M& message, proto::Bytes bytes) {
    take_session_output();
    note_sent(message);
    static_cast<void>(session_->send_unchecked(message));
    session_->consume_output(session_->pending_output().size());
    queue_bytes(bytes);
  }
  void queue_bytes(proto::Bytes bytes);
  void flush();
  /// See `ConnectionOptions`.
  void set_write_size(std::size_t size) { options_.write_size = size; }

  using Peer::await;
  /// The first `M` from `since` on.
  template <class M>
  const M& await(Mark since, std::string_view expected) {
    await([&] { return events_.first<M>(since) != nullptr; }, expected);
    return *events_.first<M>(since);
  }

  const Target& target() const { return target_; }
  const proto::rfb::Conversation& conversation() const { return session_->conversation(); }
  /// The framebuffer. A resize clears it.
  const pixels::Picture& picture() const { return picture_; }
  const EventLog& events() const { return events_; }
  EventLog& events() { return events_; }
  Mark mark() const { return events_.mark(); }
  bool within_update() const { return within_long_message(); }
  std::size_t longest_write() const { return longest_write_; }
  const Judge& judge() const { return judge_; }
  /// The first thing that the server sent without having been offered it, if any.
  const proto::Error& violation() const { return violation_; }
  /// Why the server's bytes could be read no further, if they could not.
  const proto::Error& error() const { return session_->error(); }

  /// Called for each event, once it is among `events`. It may `send`, and must not wait.
  std::function<void(const proto::rfb::Event&)> on_event;

 private:
  struct Codecs;

  template <class M>
  void note_sent(const M& message) {
    judge_.add(proto::rfb::Event{message}, conversation());
  }

  void on_data(proto::Bytes bytes) override;
  void on_closed(std::string_view reason) override;
  void throw_if_beyond_us() const override;
  void handle(const proto::rfb::Event& event);
  void take_session_output();
  void write_next_piece();

  const Target& target_;
  ConnectionOptions options_;
  std::unique_ptr<Codecs> codecs_;
  std::unique_ptr<proto::rfb::Client> session_;
  pixels::Picture picture_;
  EventLog events_;
  Judge judge_;
  proto::Error violation_;
  std::string handshake_;  ///< The start of what the server has sent before ServerInit.
  std::vector<std::uint8_t> queued_;
  std::vector<std::uint8_t> trickling_;
  std::size_t longest_write_ = 0;
  Timer pause_;
};

/// The types that the user has named, or else all that the target's secrets allow, best first.
std::vector<proto::rfb::Security> usable_security(const Target& target);
/// Why the target's secrets and transport do not allow that type. Empty if they do.
std::string_view obstacle_to(proto::rfb::Security type, const Target& target);

/// A capture can be read only if its login leaves the bytes as they are. This puts None in place
/// of any other.
void record_plain_login(engine::Transcript& transcript, proto::rfb::Security type);

/// Such as `None (1)`.
std::string describe(proto::rfb::Security security);
std::string describe(proto::rfb::Encoding encoding);

}  // namespace deskproto::rfb
