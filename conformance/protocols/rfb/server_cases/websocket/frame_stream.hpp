#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "conformance/protocols/rfb/server_cases/run.hpp"
#include "proto/adapters/channel.hpp"
#include "proto/websocket/client.hpp"

namespace deskproto::rfb::server_cases {

using HeaderList = std::vector<std::pair<std::string, std::string>>;

struct Upgrade {
  std::string protocols = "binary";
  /// May change the request's headers.
  std::function<void(HeaderList&)> edit;
};

/// A WebSocket whose upgrade and frames are the case's to shape, even against the rules. As a
/// `Stream` it carries a `Viewer`.
class FrameStream final : public Stream, engine::Peer, Stream::Handler {
 public:
  /// Connects, and waits for the response or the end of the connection. Skips the case unless the
  /// target is a WebSocket. Throws `Unreachable`.
  FrameStream(Run& run, Upgrade upgrade = {});

  /// 0 if no HTTP response came.
  int status() const { return status_; }
  /// Such as `status 400 ("Bad Request")`.
  std::string describe_response() const;
  std::optional<std::string> header(std::string_view name) const;
  /// What is wrong with the response, or with a later frame.
  const proto::Error& error() const { return session_.error(); }

  /// A masked frame, unless `masked` is false. The header's length is that of the payload.
  static std::vector<std::uint8_t> frame(proto::websocket::FrameHeader header, proto::Bytes payload,
                                         bool masked = true);
  void write_frames(proto::Bytes bytes) { Peer::write(bytes); }
  /// Sends a Close of our own, so that the server's is not answered with another.
  void write_close(proto::Bytes frame);

  /// Sends the viewer's bytes in place of the usual binary frame, if it is set.
  std::function<void(proto::Bytes)> framing;
  std::vector<std::vector<std::uint8_t>> pongs;
  std::optional<proto::websocket::CloseCode> close_code;
  bool leave_closing_to_server = false;
  bool text_received = false;

  void start(Stream::Handler& handler) override;
  void pause_reading(bool paused) override { stream_->pause_reading(paused); }
  void write(proto::Bytes bytes) override;
  void write(proto::Bytes bytes, std::shared_ptr<const void> /*owner*/) override { write(bytes); }
  std::size_t unsent() const override { return stream_->unsent(); }
  void start_tls(std::unique_ptr<Channel> /*channel*/, std::function<void()> /*done*/) override {
    close();
  }
  bool encrypted() const override { return stream_->encrypted(); }
  void close() override;
  const Endpoint& peer() const override { return stream_->peer(); }

 private:
  void send_request(const Target& target);
  void on_data(proto::Bytes bytes) override;
  void on_closed(std::string_view reason) override;
  void send_pending();
  void deliver();

  Upgrade upgrade_;
  proto::websocket::Client session_;
  int status_ = 0;
  std::string reason_;
  HeaderList headers_;
  std::vector<std::uint8_t> undelivered_;
  std::string end_reason_;
  bool close_sent_ = false;
  Stream::Handler* handler_ = nullptr;
  Timer delivery_;
};

}  // namespace deskproto::rfb::server_cases
