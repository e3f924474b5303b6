#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "proto/selkies/codec.hpp"
#include "support/websocket_stream.hpp"

namespace deskproto::selkies {

/// One viewer's WebSocket.
class Link {
 public:
  explicit Link(std::unique_ptr<WebSocketStream> stream);
  ~Link();

  WebSocketStream& stream() { return *stream_; }
  const std::string& name() const { return name_; }
  std::uint64_t bytes_sent() const { return bytes_sent_; }
  /// Whether to send more. What has been queued can no longer be merged or dropped.
  bool clear() const { return !closing_ && stream_->unsent() < most_unsent; }

  void send(auto& session, const auto& message) {
    auto raw = session.write(buffer_, message);
    if (raw.error().cause == proto::Cause::no_room) {
      buffer_.resize(raw.needed());
      raw = session.write(buffer_, message);
    }
    transmit(raw);
  }

  /// Logs a message of the viewer's that is being skipped, unless there have been many of late.
  void skip(proto::selkies::RawMessage raw, const proto::Error& fault);
  void fail(std::string_view reason);

 private:
  static constexpr std::size_t most_unsent = 8 * 1024;

  void transmit(const proto::Result<proto::selkies::RawMessage>& raw);
  void report_unlogged();

  std::unique_ptr<WebSocketStream> stream_;
  std::string name_;
  std::vector<std::uint8_t> buffer_;
  std::uint64_t bytes_sent_ = 0;
  bool closing_ = false;
  Clock::time_point skips_since_;
  std::uint64_t skips_ = 0;
};

}  // namespace deskproto::selkies
