#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "proto/adapters/asio_client_options.hpp"
#include "proto/adapters/detail/asio_transport.hpp"
#include "proto/adapters/detail/websocket_channel.hpp"
#include "proto/adapters/installed_codecs.hpp"
#include "proto/adapters/openssl.hpp"
#include "proto/adapters/openssl_apple.hpp"
#include "proto/adapters/rfb_channels.hpp"
#include "proto/rfb/viewer.hpp"

namespace proto::adapters::detail {

/// A `VncClient`'s connection, and all that has come on it.
class ServerConnection final : public Transport, rfb::ViewHandler {
 public:
  /// `options` and `channels` must last until it has closed.
  ServerConnection(asio::ip::tcp::socket socket, const VncClientOptions& options,
                   ClientChannels& channels)
      : Transport{std::move(socket)},
        session{{.security = options.security,
                 .username = options.username,
                 .password = options.password,
                 .des = options.password.empty() ? nullptr : &des_,
                 .shared = options.shared,
                 .decoders = decoders_->decoders(),
                 .tolerant = true,
                 .limits = options.limits,
                 .apple = &apple_}},
        viewer{session, *this, {options.quality, deflater_.get()}},
        options_{options},
        channels_{channels} {}

  void start() {
    if (viewer.error()) return close(ErrorText{viewer.error()}.c_str());
    start_reading();
    if (!options_.websocket) return;
    if (!options_.websocket->secure) return start_websocket();
    add_channel(channels_.tls()->open(), [this] { start_websocket(); });
  }

  /// Sends all that the session and the viewer have to say.
  void flush() {
    send(session.pending_output());
    session.consume_output(session.pending_output().size());
    while (viewer.has_clipboard_output() && !closed()) {
      std::vector<std::uint8_t> buffer;
      Result<MutableBytes> written = viewer.write_clipboard(buffer);
      if (written.error().cause == Cause::no_room) {
        buffer.resize(written.needed());
        written = viewer.write_clipboard(buffer);
      }
      written ? send(*written) : close(ErrorText{written.error()}.c_str());
    }
  }

  PictureView picture() const { return {pixels_.data(), size_}; }

 private:
  // The session and the viewer point to these.
  OpenSslDes des_;
  OpenSslAppleCipher apple_;
  std::unique_ptr<InstalledDecoders> decoders_ = std::make_unique<InstalledDecoders>();
  std::unique_ptr<FastDeflater> deflater_ = std::make_unique<FastDeflater>();

 public:
  rfb::Client session;
  rfb::Viewer viewer;
  std::function<void(Rect)> report_change;
  std::string name;
  std::optional<std::string> text;
  std::optional<rfb::ResizeStatus> resize_answer;
  std::uint64_t updates = 0;
  std::uint64_t texts = 0;
  std::uint64_t bells = 0;
  std::string close_reason;
  /// VeNCrypt had no sub-type for us, but the server has offered another type that would do.
  bool chose_in_vain = false;

 private:
  void start_websocket() {
    const bool is_ipv6 = options_.host.find(':') != std::string::npos;
    const std::string host =
        (is_ipv6 ? "[" + options_.host + "]" : options_.host) + ":" + std::to_string(options_.port);
    std::vector<http::Header> headers;
    for (const auto& [field, value] : options_.websocket->headers)
      headers.push_back({field, value});
    add_channel(std::make_unique<WebSocketChannel<websocket::Client>>(
                    websocket::UpgradeRequest{host, options_.websocket->target, "binary", headers}),
                [] {});
  }

  void on_data(Bytes bytes) override {
    const Result<void> status = viewer.receive(bytes, [this](const rfb::Event& event) {
      flush();
      match(
          event,
          [&](const rfb::StartTls& start) {
            add_channel(channels_.open(start.security), [this] {
              session.tls_established();
              flush();
            });
          },
          [&](const rfb::SecurityDictated& offer) { note_offer(std::array{offer.type}); },
          [&](const rfb::SecurityTypes& offer) {
            note_offer(offer.types);
            has_other_type_ = std::ranges::any_of(
                options_.security, [&](rfb::Security type) { return offer.types.contains(type); });
          },
          [&](const rfb::VeNCryptSubtypes& offer) { note_offer(offer.types); },
          [&](const rfb::FailureReason& failure) { refusal_ = failure.reason.view(); },
          [&](const rfb::ServerInit& init) { name = init.desktop_name.view(); },
          [&](const rfb::DesktopName& change) { name = change.desktop_name.view(); });
    });
    flush();
    chose_in_vain = has_other_type_ && status.error().field == "security type";
    if (!status) close(explain(status.error()));
  }

  void note_offer(const auto& types) {
    offer_.clear();
    for (const rfb::Security type : types) {
      const std::string_view known = name_of(type);
      offer_ += offer_.empty() ? "" : ", ";
      offer_ += known.empty() ? "type " + std::to_string(static_cast<unsigned>(type))
                              : std::string{known};
    }
  }

  std::string explain(const Error& error) const {
    if (error.cause == Cause::refused) {
      // The reason goes into messages and logs, so it is kept to plain letters.
      std::string reason = refusal_.substr(0, 200);
      std::ranges::replace_if(
          reason, [](char letter) { return letter < ' ' || letter > '~'; }, '?');
      return "the server refused the login" + (reason.empty() ? "" : " (\"" + reason + "\")");
    }
    if (error.field != "security type") return ErrorText{error}.c_str();
    const Trust& trust = options_.trust;
    const bool wants_key = !trust.fingerprint.empty() || !trust.ca_file.empty();
    return "the server offers only " + offer_ +
           (options_.password.empty()   ? "; give a password"
            : wants_key                 ? ", and must show the key that it is known by"
            : options_.username.empty() ? "; give a user name, or list a security type"
                                        : "; list a security type that it has");
  }

  void on_closed(const std::string& reason) override {
    const Error error = session.finish().error();
    close_reason = !reason.empty()                 ? reason
                   : error.cause == Cause::refused ? explain(error)
                                                   : "the connection has been closed";
  }

  MutablePictureView on_resize(Size size) override {
    size_ = size;
    pixels_.assign(size.area(), 0);
    return {pixels_.data(), size};
  }
  void on_changed(Rect area) override {
    if (report_change) report_change(area);
  }
  void on_update_end() override { ++updates; }
  void on_text(const rfb::TextPiece& piece) override {
    if (piece.first) incoming_text_.clear();
    incoming_text_ += piece.text.view();
    if (!piece.last) return;
    text = std::exchange(incoming_text_, {});
    ++texts;
  }
  void on_bell() override { ++bells; }
  void on_resize_answer(rfb::ResizeStatus status) override { resize_answer = status; }

  const VncClientOptions& options_;
  ClientChannels& channels_;
  std::vector<Pixel> pixels_;
  Size size_;
  std::string incoming_text_;
  bool has_other_type_ = false;
  std::string offer_;
  std::string refusal_;
};

}  // namespace proto::adapters::detail
