#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "conformance/engine/transcript.hpp"
#include "proto/wire/layout.hpp"
#include "support/event_loop.hpp"
#include "support/stream.hpp"

namespace deskproto::engine {

/// A message's bytes, whether or not it keeps its protocol's rules.
template <class M>
std::vector<std::uint8_t> bytes_of(const M& message) {
  std::vector<std::uint8_t> bytes(proto::wire::size_of(message));
  static_cast<void>(proto::wire::serialise_unchecked(message, bytes));
  return bytes;
}

/// The value of `--timeout`. Throws `Failure` if it is out of range.
Clock::duration timeout_of(double seconds);

/// What the connections of one case have left behind.
struct Traffic {
  Transcripts transcripts;  ///< The first few and the last few.
  LastBytes last_bytes;     ///< Of the connection that ended last.
  bool heard = false;       ///< Whether any byte came.
};

/// What the connections of a run or a replay share.
class Context {
 public:
  explicit Context(Clock::duration patience) : timeout{patience} {}

  /// How long to wait for something that the peer may leave out.
  Clock::duration grace() const { return timeout / 10; }
  void pause(Clock::duration duration);
  /// Adds a connection to the evidence for the present case.
  void cite(std::shared_ptr<const Transcript> transcript);

  EventLoop loop;
  Clock::duration timeout;
  bool keeps_transcripts = false;
  Traffic traffic;
  /// While a secret is being written, what the layers below must record in its place.
  std::optional<std::vector<std::uint8_t>> stand_in;
};

/// Our end of a connection, as a client or as a server, for code that reads from top to bottom:
/// send, wait, and look at what came. The event loop runs only within the calls that wait.
class Peer {
 public:
  using Condition = std::function<bool()>;

  Peer(const Peer&) = delete;
  Peer& operator=(const Peer&) = delete;
  virtual ~Peer();

  /// Says whether `done` came to hold within `patience`, before the connection ended.
  bool wait(const Condition& done, Clock::duration patience);
  /// The same, but throws `Fault` if the connection ends first.
  bool wait_open(const Condition& done, Clock::duration patience);
  /// Goes on reading for a while, or until the connection ends.
  void pause(Clock::duration duration);
  /// Waits until `done`. Throws `Fault`, with `expected`, after the timeout or the connection's
  /// end.
  void await(const Condition& done, std::string_view expected);
  /// Throws `Fault` if the connection has ended.
  void require_open() const;
  /// Says whether the other side closes within the timeout.
  bool wait_for_close();
  /// Says goodbye, and waits for the other side to close too.
  void close();
  /// Says that no more will come, and goes on reading.
  void hang_up() {
    if (!closed()) stream_->end_output();
  }

  bool closed() const { return close_reason_.has_value(); }
  /// Whether nothing more can come.
  bool ended() const { return ending_.has_value(); }
  /// Why a wait came to nothing, as the "seen" of a `Fault`.
  virtual std::string describe_silence() const;

  Clock::duration timeout() const { return context_.timeout; }
  Clock::duration grace() const { return context_.grace(); }
  /// Like `wait_open`, for a condition that no event of the loop's announces.
  bool poll(const Condition& done, Clock::duration patience);
  std::uint64_t bytes_received() const { return bytes_received_; }
  std::shared_ptr<const Transcript> transcript() const { return transcript_; }

 protected:
  Peer(Context& context, Side own_side);

  /// Records the bytes, and sends them.
  void write(proto::Bytes bytes);
  /// The same, but `stand_in` is what is recorded.
  void write_secret(proto::Bytes bytes, proto::Bytes stand_in);
  /// Whoever handles the stream must call these two.
  void note_received(proto::Bytes bytes);
  void note_closed(std::string_view reason, std::string_view remark = {});
  /// Stops all waiting, for a reason that fits after "seen". The first one counts.
  void end(std::string why);
  /// Ends the connection if its handlers have kept the loop for a whole timeout too long.
  void end_if_overworked();
  /// Brackets a message that may take many timeouts to come, as long as its bytes keep coming.
  void note_long_message(bool begins);
  bool within_long_message() const { return within_long_message_; }
  /// Called before a wait is blamed on the other side. Throws `Unsupported` if it is our fault.
  virtual void throw_if_beyond_us() const {}

  Context& context_;
  std::shared_ptr<Transcript> transcript_;
  std::optional<std::string> ending_;
  std::optional<std::string> close_reason_;  ///< Empty after an orderly close.
  std::unique_ptr<Stream> stream_;

 private:
  Side own_side_;
  std::uint64_t bytes_received_ = 0;
  std::uint64_t long_messages_ = 0;
  bool within_long_message_ = false;
};

}  // namespace deskproto::engine
