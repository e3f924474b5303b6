#pragma once

// A VNC client for code that reads from top to bottom. Link `deskproto::asio_client`.

#include <asio/connect.hpp>
#include <asio/io_context.hpp>
#include <asio/ip/tcp.hpp>
#include <asio/local/stream_protocol.hpp>
#include <chrono>
#include <cstdint>
#include <cstdlib>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "proto/adapters/detail/asio_server_connection.hpp"

namespace proto::adapters {

/// It reads from the server only within its own calls. Each throws `Failure` once the connection
/// has ended, or when the server is past its timeout with something that it owes.
class VncClient {
 public:
  using Clock = std::chrono::steady_clock;

  /// Connects, logs in, and waits for the first whole picture.
  explicit VncClient(VncClientOptions options)
      : options_{completed(std::move(options))}, channels_{options_.trust} {
    try {
      log_in();
    } catch (const Failure&) {
      if (!server_ || !server_->chose_in_vain) throw;
      // VeNCrypt shows its sub-types only once it has been chosen, and there is no way back.
      server_->drop();
      std::erase_if(options_.security, rfb::is_vencrypt_subtype);
      log_in();
    }
    await_picture();
  }
  VncClient(const VncClient&) = delete;
  VncClient& operator=(const VncClient&) = delete;
  /// It does not wait. Call `close` to be sure that the server has all the input.
  ~VncClient() { server_->drop(); }

  /// The screen, until the next call that is not const. The top byte of a pixel means nothing.
  PictureView picture() const { return server_->picture(); }
  const std::string& name() const { return server_->name; }
  const rfb::CursorImage& cursor() const { return server_->viewer.cursor(); }
  Point pointer() const { return server_->viewer.pointer(); }
  /// The last text that was copied on the server, if any has come.
  const std::optional<std::string>& clipboard() const { return server_->text; }
  /// How many of each have come.
  std::uint64_t updates() const { return server_->updates; }
  std::uint64_t texts() const { return server_->texts; }
  std::uint64_t bells() const { return server_->bells; }
  const rfb::Conversation& conversation() const { return server_->session.conversation(); }
  /// `handler` gets each area as it is drawn. It must not call the client.
  void on_change(std::function<void(Rect)> handler) { server_->report_change = std::move(handler); }

  /// Reads until `condition()` holds, and says whether it came to within `patience`. It is asked
  /// only while the picture is whole.
  template <class Condition>
  bool wait(Condition condition, Clock::duration patience) {
    return run_until([&] { return server_->viewer.complete() && condition(); },
                     Clock::now() + patience);
  }
  /// Goes on reading for that long.
  void pause(Clock::duration duration) {
    run_until([] { return false; }, Clock::now() + duration);
  }
  /// Asks for the whole screen again, and waits for it.
  void refresh() {
    send(server_->viewer.refresh(picture().bounds()));
    await_picture();
  }

  /// Types UTF-8 text. If any of it cannot be typed, none is.
  void type(std::string_view text) {
    require(rfb::check_typable(as_bytes(text)));
    for (Text rest = text; !rest.empty();) {
      const Result<Text> typed = server_->viewer.type(rest);
      send(typed);
      rest = *typed;
    }
  }
  /// Presses and releases keys such as `ctrl-alt-del`: see `rfb::KeyCombination::parse`.
  void press(std::string_view keys) {
    const Result<rfb::KeyCombination> combination = rfb::KeyCombination::parse(keys);
    require(combination);
    send(server_->viewer.press(*combination));
  }
  void key(std::uint32_t keysym, bool down) {
    send(server_->session.send(rfb::KeyEvent{down, keysym}));
  }

  /// Puts the pointer there, with these bits of `rfb::button` down.
  void point(Point position, std::uint16_t buttons) {
    const Size size = picture().size();
    if (!Rect::of(size).contains(Rect::of({1, 1}, position))) {
      throw Failure{std::to_string(position.x) + "," + std::to_string(position.y) +
                    " is outside the screen of " + std::to_string(size.width) + "x" +
                    std::to_string(size.height)};
    }
    send(server_->viewer.point(position, buttons));
  }
  void move(Point position) { point(position, server_->viewer.buttons()); }
  void click(std::uint16_t button = rfb::button::left) {
    const std::uint16_t held = server_->viewer.buttons();
    const Point at = pointer();
    send(server_->viewer.point(at, held | button));
    send(server_->viewer.point(at, held));
  }
  /// Positive is down.
  void scroll(int clicks) {
    for (int left = std::abs(clicks); left > 0; --left) {
      click(clicks > 0 ? rfb::button::wheel_down : rfb::button::wheel_up);
    }
  }

  /// Puts UTF-8 text on the server's clipboard. Some servers fetch it only when it is pasted, and
  /// so lose it when we leave. One without Extended Clipboard gets `?` for what Latin-1 lacks.
  void copy(std::string text) {
    copied_ = std::move(text);
    server_->viewer.set_clipboard(copied_);
    send({});
  }
  /// Asks for text that was copied before we came. False if the server cannot be asked.
  bool request_clipboard() {
    const bool asked = static_cast<bool>(server_->viewer.request_clipboard());
    send({});
    return asked;
  }

  /// Waits for the answer and, after `done`, for the new picture. A server that has not offered
  /// resizing counts as `prohibited`.
  rfb::ResizeStatus resize(Size size) {
    server_->resize_answer.reset();
    const Result<void> asked = server_->viewer.request_resize(size);
    if (asked.error().cause == Cause::not_negotiated) return rfb::ResizeStatus::prohibited;
    send(asked);
    await([&] { return server_->resize_answer.has_value(); }, "an answer to the resize");
    await_picture();
    return *server_->resize_answer;
  }

  /// Waits until the server has dealt with all that was sent, and closes.
  void close() {
    if (server_->closed()) return;
    // Some servers drop the input that is still queued when a viewer leaves.
    send(server_->viewer.refresh({0, 0, 1, 1}));
    const Clock::time_point deadline = Clock::now() + options_.timeout;
    while (!server_->closed() && !server_->viewer.complete() &&
           context_.run_one_until(deadline) > 0)
      continue;
    server_->close({});
    while (!server_->gone() && context_.run_one_until(deadline) > 0) continue;
  }

 private:
  static VncClientOptions completed(VncClientOptions options) {
    if (options.security.empty()) options.security = usual_security(options);
    if (options.trust.host.empty()) options.trust.host = options.host;
    return options;
  }

  static void require(const Result<void>& result) {
    if (!result) throw Failure{ErrorText{result.error()}.c_str()};
  }

  void log_in() {
    server_ = std::make_shared<detail::ServerConnection>(connect(), options_, channels_);
    server_->start();
    await([&] { return server_->session.running(); }, "the login");
  }

#ifdef ASIO_HAS_LOCAL_SOCKETS
  /// Only reading and writing are asked of it afterwards, which are the same for any stream.
  asio::ip::tcp::socket connect_to_path() {
    asio::local::stream_protocol::socket socket{context_};
    try {
      socket.connect(options_.socket_path);
    } catch (const asio::system_error& error) {
      throw Failure{"cannot connect to " + options_.socket_path + ": " + error.code().message()};
    }
    return {context_, asio::ip::tcp::v4(), socket.release()};
  }
#else
  asio::ip::tcp::socket connect_to_path() { throw Failure{"this system has no Unix sockets"}; }
#endif

  asio::ip::tcp::socket connect() {
    if (!options_.socket_path.empty()) return connect_to_path();
    const std::string port = std::to_string(options_.port);
    asio::error_code error = asio::error::invalid_argument;
    asio::ip::tcp::resolver::results_type addresses;
    if (options_.port > 0 && options_.port <= 0xFFFF) {
      addresses = asio::ip::tcp::resolver{context_}.resolve(options_.host, port, error);
    }
    asio::ip::tcp::socket socket{context_};
    if (!error) {
      error = asio::error::timed_out;
      context_.restart();
      asio::async_connect(socket, addresses,
                          [&error](asio::error_code outcome, const auto&) { error = outcome; });
      context_.run_for(options_.timeout);
      context_.restart();
    }
    if (error)
      throw Failure{"cannot connect to " + options_.host + " port " + port + ": " +
                    error.message()};
    return socket;
  }

  template <class Condition>
  bool run_until(Condition done, Clock::time_point deadline) {
    while (!done()) {
      if (server_->closed()) throw Failure{server_->close_reason};
      if (Clock::now() >= deadline) return false;
      context_.run_one_until(deadline);
    }
    return true;
  }

  template <class Condition>
  void await(Condition done, const std::string& what) {
    if (!run_until(done, Clock::now() + options_.timeout))
      throw Failure{"gave up waiting for " + what};
  }
  void await_picture() {
    await([&] { return server_->viewer.complete(); }, "a whole picture");
  }

  void send(const Result<void>& queued) {
    if (server_->closed()) throw Failure{server_->close_reason};
    require(queued);
    server_->flush();
    await([&] { return server_->unsent() == 0; }, "the server to read");
  }

  VncClientOptions options_;
  ClientChannels channels_;
  std::string copied_;
  asio::io_context context_{1};
  std::shared_ptr<detail::ServerConnection> server_;
};

}  // namespace proto::adapters
