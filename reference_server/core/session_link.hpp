#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "proto/wire/session.hpp"
#include "reference_server/core/link.hpp"
#include "support/log.hpp"
#include "support/stream.hpp"
#include "support/tally.hpp"

namespace deskproto::server::core {

/// One viewer's byte stream.
class StreamLink : public Link {
 public:
  virtual ~StreamLink() = default;

  Stream& stream() const { return *stream_; }
  Tally& tally() { return tally_; }
  const std::string& name() const override { return name_; }
  void probe() override { stream_->probe(); }
  std::chrono::milliseconds silence() const override { return stream_->silence(false); }
  void pause_reading(bool paused) override {
    if (!closing_) stream_->pause_reading(paused || flooded());
  }

  bool closing() const { return closing_; }
  /// Whether the socket has taken all but `unsent` bytes. Waiting for this bounds the output.
  bool clear(std::size_t unsent = 0) const { return !closing_ && stream_->unsent() <= unsent; }

  /// Writes the session's pending output.
  virtual void flush() = 0;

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

 protected:
  static constexpr std::size_t most_unread_replies = 256 * 1024;

  /// `on_closing` is called from within `close`.
  StreamLink(std::unique_ptr<Stream> stream, Tally& tally, std::function<void()> on_closing)
      : stream_{std::move(stream)},
        tally_{tally},
        name_{stream_->peer().to_string()},
        on_closing_{std::move(on_closing)} {
    stream_->count_in(tally);
  }

  /// Whether the viewer provokes replies faster than it reads them.
  virtual bool flooded() const = 0;

 private:
  std::unique_ptr<Stream> stream_;
  Tally& tally_;
  std::string name_;
  std::function<void()> on_closing_;
  bool closing_ = false;
};

/// The same, with the session that speaks on it.
template <proto::StreamSession Session>
class SessionLink : public StreamLink {
 public:
  SessionLink(std::unique_ptr<Stream> stream, Tally& tally, const auto& config,
              std::function<void()> on_closing)
      : StreamLink{std::move(stream), tally, std::move(on_closing)}, session_{config} {}

  Session& session() { return session_; }
  const auto& conversation() const { return session_.conversation(); }

  void flush() final {
    const proto::Bytes output = session_.pending_output();
    if (output.empty()) return;
    stream().write(output);
    flushed_ += output.size();
    session_.consume_output(output.size());
  }

 protected:
  /// All that `flush` has written.
  std::size_t flushed() const { return flushed_; }

 private:
  std::size_t flushed_ = 0;
  Session session_;
};

}  // namespace deskproto::server::core
