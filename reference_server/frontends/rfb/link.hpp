#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "proto/rfb/server.hpp"
#include "reference_server/frontends/rfb/job.hpp"
#include "support/stream.hpp"
#include "support/tally.hpp"

namespace deskproto::vnc {

/// One viewer's session and the stream that it speaks on.
class Link {
 public:
  /// `on_closing` is called from within `close`.
  Link(std::unique_ptr<Stream> stream, Tally& tally, const rfb::ServerConfig& config,
       std::function<void()> on_closing);

  rfb::Server& session() { return session_; }
  const rfb::Conversation& conversation() const { return session_.conversation(); }
  Stream& stream() { return *stream_; }
  Tally& tally() { return tally_; }
  /// The viewer's address, for log lines.
  const std::string& name() const { return name_; }

  /// Whether something large may be sent. Waiting for this is what bounds a viewer's output.
  bool clear() const { return !closing_ && stream_->unsent() == 0; }
  /// Whether the viewer provokes replies faster than it reads them.
  bool flooded() const { return replies_ > most_unread_replies; }
  bool closing() const { return closing_; }

  /// Writes the session's own replies.
  void flush();
  void on_drained() { replies_ = 0; }

  /// False if the session does not allow the message.
  template <class M>
  bool send(const M& message) {
    flush();
    if (closing_) return false;
    const proto::Result<void> queued = session_.send(message);
    flush();
    if (queued.error().cause != proto::Cause::no_room) return static_cast<bool>(queued);
    const auto buffer = std::make_shared<std::vector<std::uint8_t>>(queued.needed());
    const auto written = session_.send(message, *buffer);
    if (written) stream_->write(*written, buffer);
    return static_cast<bool>(written);
  }
  /// False if the viewer has changed its settings since the update was planned.
  bool send_update(const std::shared_ptr<const EncodedUpdate>& encoded);

  /// Sends what is queued, and closes.
  void close();
  /// Closes, and logs why.
  void fail(std::string_view reason);
  /// The same, for a fault of the peer's.
  void reject(std::string_view reason);

 private:
  static constexpr std::size_t most_unread_replies = 256 * 1024;

  std::unique_ptr<Stream> stream_;
  Tally& tally_;
  std::string name_;
  rfb::Server session_;
  std::function<void()> on_closing_;
  std::size_t replies_ = 0;
  bool closing_ = false;
};

}  // namespace deskproto::vnc
