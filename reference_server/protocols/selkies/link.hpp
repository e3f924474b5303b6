#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "proto/selkies/codec.hpp"
#include "reference_server/core/link.hpp"
#include "support/event_loop.hpp"
#include "support/explain.hpp"
#include "support/tally.hpp"

namespace deskproto::server::selkies {

/// What carries one viewer's messages: a WebSocket or a DataChannel.
class Link : public core::Link {
 public:
  virtual ~Link();

  const std::string& name() const override { return name_; }
  Tally& tally() const { return tally_; }
  virtual std::uint64_t bytes_sent() const = 0;
  /// Whether to send more. What has been queued can no longer be merged or dropped.
  bool clear() const { return !failed_ && unsent() < most_unsent; }

  /// Bytes a second, if the link is a far one and has been measured.
  virtual std::optional<double> rate() const { return std::nullopt; }
  /// Whether more bulk may go without queueing on the way. The link drains when it may again.
  virtual bool has_turn() { return true; }
  /// That many bytes of bulk, such as a frame, have just been sent.
  virtual void sent_bulk(std::size_t /*bytes*/) {}

  void send(auto& session, const auto& message) {
    auto raw = session.send(message, buffer_);
    if (raw.error().cause == proto::Cause::no_room) {
      buffer_.resize(raw.needed());
      raw = session.send(message, buffer_);
    }
    raw ? transmit(*raw) : fail("cannot write " + explain(raw.error()));
  }

  /// Logs a message of the viewer's that is being skipped, unless there have been many of late.
  void skip(proto::selkies::RawMessage raw, std::string_view fault);
  /// Ends the connection, though not from within this call.
  void fail(std::string_view reason);
  bool failed() const { return failed_; }

 protected:
  Link(std::string name, Tally& tally) : name_{std::move(name)}, tally_{tally} {}

 private:
  static constexpr std::size_t most_unsent = 8 * 1024;

  virtual std::size_t unsent() const = 0;
  virtual void transmit(proto::selkies::RawMessage raw) = 0;
  virtual void close(std::string_view reason) = 0;

  void report_unlogged();

  std::string name_;
  Tally& tally_;
  std::vector<std::uint8_t> buffer_;
  bool failed_ = false;
  Clock::time_point skips_since_;
  std::uint64_t skips_ = 0;
};

}  // namespace deskproto::server::selkies
