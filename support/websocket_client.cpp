#include "support/websocket_client.hpp"

#include <fmt/format.h>

#include <utility>
#include <vector>

#include "proto/version.hpp"
#include "proto/websocket/client.hpp"
#include "support/explain.hpp"
#include "support/failure.hpp"
#include "support/printable.hpp"
#include "support/tls.hpp"
#include "support/websocket_stream.hpp"

namespace deskproto {
namespace {

namespace ws = proto::websocket;
namespace http = proto::http;

constexpr std::uint16_t default_port(bool secure) { return secure ? 443 : 80; }

std::string explain_refusal(const http::Response& response) {
  const bool wants_tls = response.headers.find("Location").value_or("").starts_with("https:");
  const std::string_view cure = wants_tls ? "check the scheme, since it redirects to TLS"
                                : response.status == 401 ? "give the right token"
                                : response.status == 403 ? "it does not allow this Origin or Host"
                                : response.status == 429 ? "wait, and try again"
                                                         : "check the URL's path";
  return fmt::format("the server answered {} {}; {}", response.status, printable(response.reason),
                     cure);
}

class Upgrader final : public std::enable_shared_from_this<Upgrader>, Stream::Handler {
 public:
  Upgrader(EventLoop& loop, WebSocketUrl url, WebSocketOptions options, Connected connected)
      : loop_{loop},
        url_{std::move(url)},
        options_{std::move(options)},
        connected_{std::move(connected)},
        deadline_{loop} {
    if (url_.secure) {
      tls_ = TlsContext::client({url_.endpoint.host, options_.ca_file, options_.verify_certificate,
                                 options_.fingerprint});
    }
    prepare_request();
    const Clock::time_point due = Clock::now() + options_.timeout;
    connecting_ = connect(loop, url_.endpoint, options_.timeout,
                          [this, due](std::unique_ptr<Stream> stream, const std::string& error) {
                            stream ? upgrade(std::move(stream), due) : finish(nullptr, error);
                          });
  }

 private:
  void prepare_request() {
    const std::string host = url_.host();
    const std::string bearer = "Bearer " + options_.token;
    std::vector<http::Header> headers{{"User-Agent", "deskproto/" DESKPROTO_VERSION}};
    if (!options_.token.empty()) headers.push_back({"Authorization", bearer});
    if (!options_.origin.empty()) headers.push_back({"Origin", options_.origin});
    if (!session_.send(ws::UpgradeRequest{host, url_.target, options_.protocols, headers})) {
      throw Failure{
          "the URL, token and origin do not fit an HTTP request; remove control characters, and "
          "keep them under 3 KiB"};
    }
  }

  void upgrade(std::unique_ptr<Stream> stream, Clock::time_point due) {
    transport_ = std::move(stream);
    if (tls_) transport_->start_tls(tls_->open(), nullptr);
    transport_->start(*this);
    transport_->write(session_.pending_output());
    session_.consume_output(session_.pending_output().size());
    deadline_.start(due - Clock::now(), [this] {
      fail("no answer to the upgrade in time; check that this is a WebSocket port");
    });
  }

  void on_data(proto::Bytes bytes) override {
    // Byte by byte, so that the session stops exactly at the end of the head.
    std::string refusal;
    for (; !bytes.empty() && session_.stage() == ws::Stage::handshake; bytes = bytes.subspan(1)) {
      for (const ws::Event& event : session_.receive(bytes.first(1))) {
        if (session_.error().cause == proto::Cause::refused) {
          refusal = explain_refusal(std::get<http::Response>(event));
        }
      }
    }
    if (session_.stage() == ws::Stage::open) {
      finish(make_websocket_stream(loop_, std::move(transport_), session_, bytes), {});
    } else if (!refusal.empty()) {
      fail(refusal);
    } else if (session_.error()) {
      fail(fmt::format("its answer is no WebSocket upgrade ({}); check the scheme and the port",
                       explain(session_.error())));
    }
  }

  void on_closed(std::string_view reason) override {
    fail(fmt::format("{}; check the scheme (ws or wss), the port{}",
                     reason.empty() ? "the server closed the connection" : reason,
                     url_.secure ? " and the CA file" : " and the path"));
  }

  void fail(std::string_view why) {
    finish(nullptr, fmt::format("cannot open {}: {}", printable(url_.to_string()), why));
  }

  void finish(std::unique_ptr<Stream> stream, const std::string& error) {
    const auto self = shared_from_this();
    deadline_.cancel();
    transport_.reset();
    std::exchange(connected_, nullptr)(std::move(stream), error);
  }

  EventLoop& loop_;
  WebSocketUrl url_;
  WebSocketOptions options_;
  Connected connected_;
  Timer deadline_;
  std::shared_ptr<TlsContext> tls_;
  ws::Client session_{websocket_crypto()};
  Pending connecting_;
  std::unique_ptr<Stream> transport_;
};

}  // namespace

WebSocketUrl WebSocketUrl::parse(std::string_view text) {
  const auto refuse = [text](std::string_view why) {
    return Failure{fmt::format("'{}' {}; write it like ws://127.0.0.1:8080/websockify",
                               printable(text.substr(0, text.find('?'))), why)};
  };
  WebSocketUrl url;
  url.secure = http::equal_ignoring_case(text.substr(0, 6), "wss://");
  if (!url.secure && !http::equal_ignoring_case(text.substr(0, 5), "ws://")) {
    throw refuse("is not a ws:// or wss:// URL");
  }
  text = text.substr(0, text.find('#')).substr(url.secure ? 6 : 5);
  std::string authority{text.substr(0, text.find_first_of("/?"))};
  text.remove_prefix(authority.size());
  if (authority.find('@') != std::string::npos) {
    throw Failure{"a WebSocket URL cannot hold a user or password; give the token by itself"};
  }
  if (authority.ends_with(']') || authority.find(':') == std::string::npos) {
    authority += fmt::format(":{}", default_port(url.secure));
  }
  try {
    url.endpoint = Endpoint::parse(authority);
  } catch (const Failure&) {
    throw refuse("has no valid host and port");
  }
  url.target = fmt::format("{}{}", text.starts_with('/') ? "" : "/", text);
  if (!http::is_target(url.target)) throw refuse("has a space or a control character");
  return url;
}

std::string WebSocketUrl::host() const {
  const std::string both = endpoint.to_string();
  return endpoint.port == default_port(secure) ? both.substr(0, both.rfind(':')) : both;
}

std::string WebSocketUrl::to_string() const {
  return fmt::format("{}://{}{}", secure ? "wss" : "ws", host(),
                     target.substr(0, target.find('?')));
}

Pending connect_websocket(EventLoop& loop, const WebSocketUrl& url, const WebSocketOptions& options,
                          Connected connected) {
  return std::make_shared<Upgrader>(loop, url, options, std::move(connected));
}

std::unique_ptr<Stream> connect_websocket_and_wait(EventLoop& loop, const WebSocketUrl& url,
                                                   const WebSocketOptions& options) {
  return wait_for_connection(loop, [&](Connected connected) {
    return connect_websocket(loop, url, options, std::move(connected));
  });
}

}  // namespace deskproto
