#pragma once

#include <optional>
#include <vector>

#include "conformance/protocols/rfb/connection.hpp"
#include "conformance/protocols/rfb/server_cases/run.hpp"
#include "support/explain.hpp"

namespace deskproto::rfb::server_cases {

/// A connection with no session over it, for the handshakes that a session would never make.
class RawStream final : public engine::Peer, Stream::Handler {
 public:
  explicit RawStream(Run& run);
  ~RawStream() override { close(); }

  template <class M>
  void send(const M& message) {
    write(bytes_of(message));
  }

  /// Nothing if the server closes first. Its views live until the next call. Throws `Fault`.
  template <class M>
  std::optional<M> try_take() {
    const auto parse = [this] { return proto::wire::parse<M>(unread()); };
    const bool in_time = wait([&] { return !parse().need_more(); }, timeout());
    const proto::Result<M> message = parse();
    if (closed() && message.need_more()) return std::nullopt;
    require(static_cast<bool>(message), M::name,
            in_time ? explain(message.error()) : describe_silence());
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
  void on_closed(std::string_view reason) override { note_closed(reason); }
  proto::Bytes unread() const { return proto::Bytes{received_}.subspan(read_); }

  std::vector<std::uint8_t> received_;
  std::size_t read_ = 0;
};

}  // namespace deskproto::rfb::server_cases
