#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "conformance/client/errors.hpp"
#include "conformance/client/picture.hpp"
#include "conformance/client/target.hpp"
#include "conformance/client/transcript.hpp"
#include "proto/rfb/client.hpp"

namespace deskproto::client {

template <class M>
std::vector<std::uint8_t> bytes_of(const M& message) {
  std::vector<std::uint8_t> bytes(proto::wire::size_of(message));
  static_cast<void>(proto::wire::serialise_unchecked(message, bytes));
  return bytes;
}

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

/// A viewer's connection to a live RFB server, for code that reads from top to bottom: send, wait,
/// and look at what came. The event loop runs only within the calls that wait.
class Connection : Stream::Handler {
 public:
  using Condition = std::function<bool()>;

  /// Connects, unless given a stream. Throws `Unreachable`. `target` must outlive it.
  Connection(EventLoop& loop, const Target& target, ConnectionOptions options = {},
             std::unique_ptr<Stream> stream = nullptr);
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  virtual ~Connection();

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
    // The session follows what passes through it. Only a clipboard is too large for that.
    if (session_->send_unchecked(message)) return take_session_output();
    queue_bytes(bytes_of(message));
  }
  /// Holds back `bytes`, which are another spelling of `message`.
  template <class M>
  void queue_as(const M& message, proto::Bytes bytes) {
    take_session_output();
    static_cast<void>(session_->send_unchecked(message));
    session_->consume_output(session_->pending_output().size());
    queue_bytes(bytes);
  }
  void queue_bytes(proto::Bytes bytes);
  void flush();
  /// See `ConnectionOptions`.
  void set_write_size(std::size_t size) { options_.write_size = size; }

  /// Waits until `done`. Throws `Fault`, with `expected`, if the server stays silent for the
  /// target's timeout, closes, or sends what cannot be read.
  void await(const Condition& done, std::string_view expected);
  /// The first `M` from `since` on.
  template <class M>
  const M& await(Mark since, std::string_view expected) {
    await([&] { return transcript_.first<M>(since) != nullptr; }, expected);
    return *transcript_.first<M>(since);
  }
  /// Says whether `done` came to hold within `patience`, before the connection ended.
  bool wait(const Condition& done, Clock::duration patience);
  /// Says whether the server closes within the target's timeout.
  bool wait_for_close();
  /// Says goodbye, and waits for the server to close too.
  void close();

  const Target& target() const { return target_; }
  const proto::rfb::Conversation& conversation() const { return session_->conversation(); }
  /// The framebuffer. A resize clears it.
  const Picture& picture() const { return picture_; }
  const Transcript& transcript() const { return transcript_; }
  Transcript& transcript() { return transcript_; }
  Mark mark() const { return transcript_.mark(); }
  std::uint64_t bytes_received() const { return bytes_received_; }
  bool within_update() const { return within_update_; }
  /// The first thing that the server sent without having been offered it, if any.
  const proto::Error& violation() const { return violation_; }
  /// Why the server's bytes could be read no further, if they could not.
  const proto::Error& error() const { return session_->error(); }
  bool closed() const { return close_reason_.has_value(); }
  /// Whether nothing more can come.
  bool ended() const { return closed() || error() || flooded() || overworked_; }
  /// Why a wait came to nothing, as the "seen" of a `Fault`.
  std::string describe_silence() const;

  /// The last bytes each way. Those sent before the login ends are left out: they hold secrets.
  proto::Bytes last_sent() const { return last_sent_; }
  proto::Bytes last_received() const { return last_received_; }

  /// Called for each event, once it is in the transcript. It may `send`, and must not wait.
  std::function<void(const proto::rfb::Event&)> on_event;

 private:
  struct Codecs;

  void on_data(proto::Bytes bytes) override;
  void on_closed(std::string_view reason) override;
  void handle(const proto::rfb::Event& event);
  void take_session_output();
  void write_next_piece();
  bool flooded() const;

  EventLoop& loop_;
  const Target& target_;
  ConnectionOptions options_;
  std::unique_ptr<Codecs> codecs_;
  std::unique_ptr<proto::rfb::Client> session_;
  Picture picture_;
  Transcript transcript_;
  proto::Error violation_;
  bool within_update_ = false;
  bool overworked_ = false;
  std::uint64_t updates_ = 0;
  std::uint64_t bytes_received_ = 0;
  std::vector<std::uint8_t> queued_;
  std::vector<std::uint8_t> trickling_;
  std::vector<std::uint8_t> last_sent_;
  std::vector<std::uint8_t> last_received_;
  std::optional<std::string> close_reason_;
  Timer pause_;
  std::unique_ptr<Stream> stream_;
};

/// Why the target's secrets and transport do not allow that type. Empty if they do.
std::string_view obstacle_to(proto::rfb::Security type, const Target& target);

/// Such as `None (1)`.
std::string describe(proto::rfb::Security security);
std::string describe(proto::rfb::Encoding encoding);

}  // namespace deskproto::client
