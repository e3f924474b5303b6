#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "proto/adapters/asio_server_options.hpp"
#include "proto/adapters/detail/asio_transport.hpp"
#include "proto/adapters/detail/websocket_channel.hpp"
#include "proto/adapters/login_throttle.hpp"
#include "proto/adapters/openssl.hpp"
#include "proto/adapters/rfb_channels.hpp"
#include "proto/adapters/zlib.hpp"
#include "proto/rfb/presenter.hpp"

namespace proto::adapters::detail {

class ViewerConnection;

inline rfb::Microseconds microseconds_now() {
  return std::chrono::steady_clock::now().time_since_epoch() / std::chrono::microseconds{1};
}

/// What a connection needs of its server. A connection that has closed no longer uses it.
class ViewerHost {
 public:
  virtual const VncServerOptions& options() const = 0;
  virtual const VncServerHandlers& handlers() const = 0;
  virtual const ServerChannels& channels() const = 0;
  virtual const rfb::DesktopState& desktop() const = 0;
  virtual LoginThrottle& throttle() = 0;

  /// Some viewer may have output, or may have closed.
  virtual void wake() = 0;
  virtual void evict_all_but(const ViewerConnection& viewer) = 0;
  virtual void pointer_moved_by(const ViewerConnection& viewer, Point position) = 0;
  virtual void text_copied_by(const ViewerConnection& viewer, const std::string& text) = 0;
  virtual rfb::ResizeStatus resize_for(const ViewerConnection& viewer,
                                       const rfb::SetDesktopSize& request) = 0;

 protected:
  ~ViewerHost() = default;
};

/// A page of another site must not reach a server on its user's own machine.
inline bool allows_origin(const VncServerOptions& options, const http::Request& request) {
  const std::optional<std::string_view> origin = request.headers.find("Origin");
  if (!origin) return true;
  std::string_view host = *origin;
  if (const std::size_t scheme = host.find("://"); scheme != host.npos)
    host.remove_prefix(scheme + 3);
  if (!host.ends_with(']')) host = host.substr(0, host.rfind(':'));
  return host == "localhost" || host == "127.0.0.1" || host == "[::1]" ||
         std::ranges::any_of(options.allowed_origins, [&](const std::string& allowed) {
           return allowed == "*" || http::equal_ignoring_case(allowed, *origin);
         });
}

/// One viewer of a `VncServer`, from its first byte to its last.
class ViewerConnection final : public Transport, rfb::InputHandler {
 public:
  using Presenter = rfb::Presenter<512>;

  ViewerConnection(ViewerHost& host, asio::ip::tcp::socket socket, asio::ip::address address,
                   ViewerId id, const asio::any_io_executor& executor)
      : Transport{std::move(socket)},
        host_{host},
        address_{std::move(address)},
        info_{id, address_.to_string()},
        login_timer_{executor},
        timer_{executor} {}

  void start(bool websocket_only) {
    start_reading();
    after(login_timer_, host_.options().login_time, [this] { close("the login took too long"); });
    const std::chrono::milliseconds wait = host_.options().websocket_wait;
    if (websocket_only) return;
    wait.count() == 0 ? greet(host_.options().security)
                      : after(timer_, wait, [this] { greet(host_.options().security); });
  }

  /// Ends it without a word to the host.
  void abort() {
    drop();
    cancel_timers();
  }

  ViewerId id() const { return info_.viewer; }
  bool logged_in() const { return logged_in_ && !closed(); }
  /// Only while it is logged in.
  Presenter& presenter() { return *presenter_; }

  void flush() {
    const Bytes output = session_->pending_output();
    send(output);
    session_->consume_output(output.size());
  }

  void wake_when_due() {
    const std::optional<rfb::Microseconds> time = presenter_->wake_time();
    if (!time || time == wake_time_) return;
    wake_time_ = time;
    after(timer_, std::chrono::microseconds{*time - microseconds_now()}, [this] {
      wake_time_.reset();
      host_.wake();
    });
  }

 private:
  /// For a peer that provokes answers and does not read them.
  static constexpr std::size_t most_unread_replies = 1024 * 1024;
  static constexpr std::size_t most_held_keys = 256;

  void after(asio::steady_timer& timer, std::chrono::microseconds delay, auto action) {
    timer.expires_after(delay);
    timer.async_wait([self = shared_from_this(), &timer, action,
                      expiry = timer.expiry()](asio::error_code error) {
      // A timer that has been set again may already have had its handler queued.
      if (!error && !self->closed() && timer.expiry() == expiry) action();
    });
  }
  static void cancel(asio::steady_timer& timer) { timer.expires_at({}); }
  void cancel_timers() {
    cancel(login_timer_);
    cancel(timer_);
  }

  void warn(const std::string& what) const {
    if (host_.handlers().on_warning) host_.handlers().on_warning(info_, what);
  }

  void on_socket_data(Bytes bytes) override {
    if (!session_ && !std::exchange(is_browser_, true)) start_websocket(bytes[0]);
    const std::size_t unsent_before = unsent();
    if (!closed()) pass_up(0, bytes);
    unread_replies_ = unsent_before == 0 ? 0 : unread_replies_ + (unsent() - unsent_before);
    if (unread_replies_ > most_unread_replies) close("it does not read its answers");
  }

  void start_websocket(std::uint8_t first_byte) {
    cancel(timer_);
    constexpr std::uint8_t tls_handshake = 0x16;
    const bool secure = first_byte == tls_handshake;
    if (secure && !host_.channels().certificate()) return close("wss needs a certificate");
    // A browser can speak no TLS of its own, and beneath wss needs none.
    std::vector<rfb::Security> types;
    for (const rfb::Security type : host_.options().security) {
      if (secure || !rfb::uses_tls(type))
        types.push_back(rfb::uses_tls(type) ? login_of(type) : type);
    }
    if (secure) add_channel(host_.channels().certificate()->open(), [] {});
    add_channel(
        std::make_unique<WebSocketChannel<websocket::Server>>([this](const http::Request& request) {
          return allows_origin(host_.options(), request);
        }),
        [this, types] { greet(types); });
  }

  void greet(const std::vector<rfb::Security>& types) {
    const VncServerOptions& options = host_.options();
    security_ = types;
    name_ = host_.desktop().name.view();
    rfb::ServerConfig config{.security = security_,
                             .username = options.username,
                             .password = options.password,
                             .des = &des_,
                             .hold_logins = true,
                             .desktop_name = name_,
                             .extensions = rfb::presenter_extensions,
                             .inflater = &inflater_,
                             .limits = options.limits};
    if (!OpenSslWebSocketCrypto{}.random(config.challenge)) return close("there is no randomness");
    session_.emplace(config);
    presenter_.emplace(*session_, host_.desktop(), static_cast<InputHandler&>(*this),
                       options.view_only);
    flush();
  }

  void on_data(Bytes bytes) override {
    host_.wake();
    const Result<void> status =
        presenter_->receive(bytes, microseconds_now(), [this](const rfb::Event& event) {
          flush();
          if (!logged_in_ && !closed()) log_in(event);
        });
    flush();
    if (!status)
      close(status.error().cause == Cause::refused ? "" : ErrorText{status.error()}.c_str());
  }

  void log_in(const rfb::Event& event) {
    match(
        event,
        [&](const rfb::StartTls& start) {
          add_channel(host_.channels().open(start.security), [this] {
            session_->tls_established();
            flush();
          });
        },
        [&](const rfb::LoginAttempt& attempt) { judge(attempt.correct); },
        [&](const rfb::ClientInit& init) {
          const VncServerOptions& options = host_.options();
          cancel(login_timer_);
          logged_in_ = true;
          if (name_ != host_.desktop().name.view()) presenter_->name_changed();
          if (!init.shared && !options.always_shared && !options.view_only)
            host_.evict_all_but(*this);
          if (host_.handlers().on_login) host_.handlers().on_login(info_);
        });
  }

  void judge(bool correct) {
    const auto delay = address_.is_v4()
                           ? host_.throttle().record(address_.to_v4().to_bytes(), correct)
                           : host_.throttle().record(address_.to_v6().to_bytes(), correct);
    after(timer_,
          std::chrono::ceil<std::chrono::microseconds>(delay.value_or(std::chrono::seconds{})),
          [this, correct, judged = delay.has_value()] {
            session_->conclude_login(correct && judged, judged
                                                            ? "Wrong password"
                                                            : "Too many attempts; try again later");
            on_data({});
          });
    if (!delay || !correct) warn(delay ? "wrong password" : "too many login attempts");
  }

  void on_drained() override { host_.wake(); }

  void on_closed(const std::string& reason) override {
    cancel_timers();
    host_.wake();
    const VncServerHandlers& handlers = host_.handlers();
    if (!reason.empty()) warn(reason);
    for (; !held_.empty() && handlers.on_key; held_.pop_back()) handlers.on_key(held_.back());
    if (std::exchange(pointer_.buttons, 0) != 0 && handlers.on_pointer)
      handlers.on_pointer(pointer_);
    if (logged_in_ && handlers.on_leave) handlers.on_leave(info_);
  }

  void on_key(std::uint32_t keysym, bool down, std::uint32_t scancode) override {
    if (closed()) return;
    std::erase_if(held_, [&](const KeyInput& held) {
      return scancode != 0 ? held.scancode == scancode : held.keysym == keysym;
    });
    if (down && held_.size() == most_held_keys) return;
    if (down) held_.push_back({info_.viewer, keysym, false, scancode});
    if (host_.handlers().on_key) host_.handlers().on_key({info_.viewer, keysym, down, scancode});
  }

  void on_pointer(const rfb::PointerEvent& pointer) override {
    if (closed()) return;
    const Size size = host_.desktop().pixels.size();
    pointer_ = {info_.viewer,
                {std::min<int>(pointer.position.x, size.width - 1),
                 std::min<int>(pointer.position.y, size.height - 1)},
                pointer.buttons};
    host_.pointer_moved_by(*this, pointer_.position);
    if (host_.handlers().on_pointer) host_.handlers().on_pointer(pointer_);
  }

  void on_text(const rfb::TextPiece& piece) override {
    if (piece.first) text_.clear();
    text_ += piece.text.view();
    if (piece.last && !closed()) host_.text_copied_by(*this, std::exchange(text_, {}));
  }

  std::optional<rfb::ResizeStatus> on_resize(const rfb::SetDesktopSize& request) override {
    return closed() ? rfb::ResizeStatus::prohibited : host_.resize_for(*this, request);
  }

  void on_warning(const Error& warning) override { warn(ErrorText{warning}.c_str()); }

  ViewerHost& host_;
  asio::ip::address address_;
  ViewerInfo info_;
  asio::steady_timer login_timer_;
  asio::steady_timer timer_;  ///< For the greeting, then a login's verdict, and then updates.
  std::optional<rfb::Microseconds> wake_time_;
  bool is_browser_ = false;
  bool logged_in_ = false;
  std::size_t unread_replies_ = 0;

  std::vector<rfb::Security> security_;
  std::string name_;
  OpenSslDes des_;
  ZlibInflater inflater_;
  std::optional<rfb::Server> session_;
  std::optional<Presenter> presenter_;

  std::vector<KeyInput> held_;  ///< The releases that are owed.
  PointerInput pointer_;
  std::string text_;
};

}  // namespace proto::adapters::detail
