#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <vector>

#include "conformance/client/connection.hpp"
#include "conformance/suites/run.hpp"

namespace deskproto::suites {

/// As many as a report shows.
inline std::vector<std::uint8_t> last_bytes(proto::Bytes bytes) {
  bytes = bytes.last(std::min<std::size_t>(bytes.size(), 32));
  return {bytes.begin(), bytes.end()};
}

/// A connection with no session over it, for the handshakes that a session would never make.
class RawStream final : Stream::Handler {
 public:
  explicit RawStream(Run& run);
  RawStream(const RawStream&) = delete;
  RawStream& operator=(const RawStream&) = delete;
  ~RawStream();

  template <class M>
  void send(const M& message) {
    run_.traces.last_sent = client::bytes_of(message);
    stream_->write(run_.traces.last_sent);
  }

  /// Nothing if the server closes first. Its views live until the next call. Throws `Fault`.
  template <class M>
  std::optional<M> try_take() {
    const auto parse = [this] { return proto::wire::parse<M>(unread()); };
    const bool in_time = run_.loop.run_until([&] { return closed_ || !parse().need_more(); },
                                             Clock::now() + run_.target.timeout);
    const proto::Result<M> message = parse();
    if (closed_ && message.need_more()) return std::nullopt;
    require(static_cast<bool>(message), M::name, in_time ? "other bytes" : "no answer in time");
    read_ += message.size();
    return *message;
  }
  template <class M>
  M take() {
    const std::optional<M> message = try_take<M>();
    require(message.has_value(), M::name, "the server closed the connection");
    return *message;
  }

  /// Agrees on a version, and reads the security types. Skips the case under version 3.3.
  proto::rfb::Version greet();

 private:
  void on_data(proto::Bytes bytes) override;
  void on_closed(std::string_view /*reason*/) override { closed_ = true; }
  proto::Bytes unread() const { return proto::Bytes{received_}.subspan(read_); }

  Run& run_;
  std::vector<std::uint8_t> received_;
  std::size_t read_ = 0;
  bool closed_ = false;
  std::unique_ptr<Stream> stream_;
};

}  // namespace deskproto::suites
