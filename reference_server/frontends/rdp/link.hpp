#pragma once

#include <functional>
#include <memory>
#include <string>

#include "proto/rdp/server.hpp"
#include "support/explain.hpp"
#include "support/stream.hpp"
#include "support/tally.hpp"

namespace deskproto::rdp {

/// One client's session and the stream that it speaks on.
class Link {
 public:
  /// `on_closing` is called from within `close`.
  Link(std::unique_ptr<Stream> stream, Tally& tally, const proto::rdp::ServerConfig& config,
       std::function<void()> on_closing);

  proto::rdp::Server& session() { return session_; }
  const proto::rdp::Conversation& conversation() const { return session_.conversation(); }
  Stream& stream() { return *stream_; }
  Tally& tally() { return tally_; }
  /// The client's address, for log lines.
  const std::string& name() const { return name_; }

  bool closing() const { return closing_; }
  /// Whether the socket has taken all but `unsent` bytes. Waiting for this bounds the output.
  bool clear(std::size_t unsent = 0) const { return !closing_ && stream_->unsent() <= unsent; }

  /// Writes the session's own replies.
  void flush();
  /// `message` must be allowed now, and take no more than 16 KiB.
  template <class M>
  void send(const M& message) {
    if (closing_) return;
    flush();
    const proto::Result<void> status = session_.send(message);
    status ? flush() : fail(explain(status.error()));
  }

  /// Sends what is queued, and closes.
  void close();
  /// Closes, and logs why.
  void fail(std::string_view reason);
  /// The same, for a fault of the peer's.
  void reject(std::string_view reason);

 private:
  std::unique_ptr<Stream> stream_;
  Tally& tally_;
  std::string name_;
  std::function<void()> on_closing_;
  bool closing_ = false;
  proto::rdp::Server session_;
};

}  // namespace deskproto::rdp
