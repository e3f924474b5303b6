#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "conformance/engine/peer.hpp"
#include "conformance/protocols/rfb/event_log.hpp"
#include "conformance/protocols/rfb/judges/judge.hpp"
#include "proto/adapters/zlib.hpp"
#include "proto/rfb/server.hpp"

namespace deskproto::rfb {

/// A server's connection to a live viewer. By itself it only answers fences and the end of
/// continuous updates: all else is sent by its user, whatever the protocol says.
class ScriptedServer : public engine::Peer, Stream::Handler {
 public:
  ScriptedServer(engine::Context& context, std::unique_ptr<Stream> stream);
  ~ScriptedServer() override;

  /// Sends the messages in one write.
  template <class... Messages>
  void send(const Messages&... messages) {
    (queue(messages), ...);
    flush();
  }
  /// Holds a message back until the next `send` or `flush`.
  template <class M>
  void queue(const M& message) {
    const std::vector<std::uint8_t> bytes = assume_sent(message);
    queued_.insert(queued_.end(), bytes.begin(), bytes.end());
  }
  /// Has the session go on as if the message had been sent, and gives its bytes.
  template <class M>
  std::vector<std::uint8_t> assume_sent(const M& message) {
    std::vector<std::uint8_t> bytes(session_.pending_output().size() +
                                    proto::wire::size_of(message));
    static_cast<void>(session_.send_unchecked(message, bytes));
    note_sent(message);
    return bytes;
  }
  void queue_bytes(proto::Bytes bytes);
  void flush();
  /// If not 0, every write is cut into pieces of this size, with a pause between them.
  void set_write_size(std::size_t size) { write_size_ = size; }
  /// Passes all that follows through `channel`. The session goes on once that is established.
  void start_tls(std::unique_ptr<Channel> channel);
  /// See `rfb::record_plain_login`.
  void record_plain_login();

  /// Whether the viewer may be sent an update now.
  bool may_update() const { return is_asking_ || conversation().continuous(); }
  /// Throws `Fault`.
  void await_request();

  const proto::rfb::Conversation& conversation() const { return session_.conversation(); }
  bool lists(proto::rfb::Encoding encoding) const {
    return conversation().preferences().allows(encoding);
  }
  /// What the viewer has sent. Credentials are not among it.
  const EventLog& events() const { return events_; }
  EventLog& events() { return events_; }
  Mark mark() const { return events_.mark(); }
  const Judge& judge() const { return judge_; }
  /// Why the viewer's bytes could be read no further, if they could not.
  const proto::Error& error() const { return session_.error(); }
  std::uint64_t bytes_sent() const { return bytes_sent_; }

  /// None of these may wait.
  std::function<void(const proto::rfb::Event&)> on_credentials;
  std::function<void(const Breach&)> on_breach;
  /// Gets what the session has against a message that it could read, and what had been
  /// announced before it.
  std::function<void(const proto::rfb::Event&, const proto::Error&, proto::rfb::EncodingSet)>
      on_violation;

 private:
  template <class M>
  void note_sent(const M& message) {
    if constexpr (std::is_same_v<M, proto::rfb::FramebufferUpdate>) is_asking_ = false;
    if constexpr (std::is_constructible_v<proto::rfb::Event, M>) {
      judge_.add(proto::rfb::Event{message}, conversation());
    }
  }

  void on_data(proto::Bytes bytes) override;
  void on_closed(std::string_view reason) override;
  void read(proto::Bytes bytes);
  void handle(const proto::rfb::Event& event);
  void write_queued(std::size_t count);

  proto::adapters::ZlibInflater inflater_;
  proto::rfb::Server session_{{.inflater = &inflater_, .tolerant = true, .scripted = true}};
  EventLog events_;
  Judge judge_;
  std::vector<std::uint8_t> queued_;
  std::size_t write_size_ = 0;
  std::uint64_t bytes_sent_ = 0;
  bool is_flushing_ = false;
  bool is_asking_ = false;  ///< One update answers every request before it.
};

}  // namespace deskproto::rfb
