#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "proto/wire/session.hpp"
#include "reference_server/frontends/silence_watch.hpp"
#include "support/connection_limits.hpp"
#include "support/log.hpp"
#include "support/stream.hpp"
#include "support/tally.hpp"

namespace deskproto {

/// One viewer's session and the stream that it speaks on.
template <proto::StreamSession Session>
class SessionLink : public SilenceWatch::Link {
 public:
  /// `on_closing` is called from within `close`.
  SessionLink(std::unique_ptr<Stream> stream, Tally& tally, const auto& config,
              std::function<void()> on_closing)
      : stream_{std::move(stream)},
        tally_{tally},
        name_{stream_->peer().to_string()},
        on_closing_{std::move(on_closing)},
        session_{config} {
    stream_->count_in(tally);
  }

  virtual ~SessionLink() = default;

  Session& session() { return session_; }
  const auto& conversation() const { return session_.conversation(); }
  Stream& stream() const { return *stream_; }
  Tally& tally() { return tally_; }
  /// The viewer's address, for log lines.
  const std::string& name() const override { return name_; }
  void probe() override { stream_->probe(); }
  std::chrono::milliseconds silence() const override { return stream_->silence(false); }

  bool closing() const { return closing_; }
  /// Whether the socket has taken all but `unsent` bytes. Waiting for this bounds the output.
  bool clear(std::size_t unsent = 0) const { return !closing_ && stream_->unsent() <= unsent; }

  /// Writes the session's pending output.
  void flush() {
    const proto::Bytes output = session_.pending_output();
    if (output.empty()) return;
    stream_->write(output);
    flushed_ += output.size();
    session_.consume_output(output.size());
  }

  /// Sends what is queued, and closes.
  void close() {
    if (std::exchange(closing_, true)) return;
    flush();
    stream_->close();
    on_closing_();
  }
  /// Closes, and logs why.
  void fail(std::string_view reason) {
    if (!closing_) log::warn("{}: closing the connection: {}", name_, reason);
    close();
  }
  /// The same, for a fault of the peer's.
  void reject(std::string_view reason) {
    if (!closing_) ++tally_.refused_malformed;
    fail(reason);
  }

  /// Ends the login, or else the connection if there is not that much `memory` for it.
  bool admit(Ticket& ticket, std::size_t memory) {
    if (ticket.logged_in(memory)) return true;
    ++tally_.refused_full;
    fail(Ticket::no_memory);
    return false;
  }

 protected:
  /// All that `flush` has written.
  std::size_t flushed() const { return flushed_; }

 private:
  std::unique_ptr<Stream> stream_;
  Tally& tally_;
  std::string name_;
  std::function<void()> on_closing_;
  std::size_t flushed_ = 0;
  bool closing_ = false;
  Session session_;
};

}  // namespace deskproto
