#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "proto/http/head_parser.hpp"
#include "reference_server/transports/http/server.hpp"

namespace deskproto::server::http {

/// One connection to the HTTP port, until it closes or becomes a WebSocket. It reads one request,
/// and no more until the reply has left.
class Connection final : Stream::Handler {
 public:
  Connection(Server& server, std::unique_ptr<Stream> stream, std::unique_ptr<Ticket> ticket);

 private:
  void on_data(proto::Bytes bytes) override;
  void on_drained() override;
  void on_closed(std::string_view reason) override;

  void hold(std::unique_ptr<Ticket> ticket);
  void await_request();
  bool lacks_tls() const { return server_.settings_.tls && !stream_->encrypted(); }
  void read_request();
  void upgrade(const Request& request, const Server::Verdict& verdict);
  void send(Reply reply, bool with_body);
  void send_more_of_file();
  /// Both destroy the connection.
  void give_up(std::string_view reason);
  void end(std::string_view reason);

  Server& server_;
  std::unique_ptr<Stream> stream_;
  std::unique_ptr<Ticket> ticket_;
  Timer timer_;
  proto::http::HeadParser<Request> parser_;
  std::vector<std::uint8_t> input_;
  std::size_t request_size_ = 0;
  bool replying_ = false;
  bool keep_alive_ = false;
  std::shared_ptr<std::FILE> file_;
  std::uint64_t file_left_ = 0;
};

}  // namespace deskproto::server::http
