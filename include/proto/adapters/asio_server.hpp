#pragma once

// A whole VNC server for an application's own pixels. Link `deskproto::asio_server`.

#include <algorithm>
#include <asio/io_context.hpp>
#include <asio/ip/tcp.hpp>
#include <asio/ip/v6_only.hpp>
#include <asio/post.hpp>
#include <list>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "proto/adapters/detail/asio_viewer_connection.hpp"
#include "proto/adapters/installed_codecs.hpp"

namespace proto::adapters {

/// Listens, logs viewers in, and keeps each up to date at its own pace. It starts no thread: use it
/// from the one that runs its `io_context`, where it also reads the pixels and encodes them.
class VncServer final : public VncServerHandlers, detail::ViewerHost {
 public:
  /// It has an `io_context` of its own, for `run` or `poll`. Both constructors throw `Failure`.
  explicit VncServer(VncServerOptions options)
      : VncServer{std::make_unique<asio::io_context>(1), nullptr, std::move(options)} {}
  /// `context` must outlive it, and be run by one thread.
  VncServer(asio::io_context& context, VncServerOptions options)
      : VncServer{nullptr, &context, std::move(options)} {}
  VncServer(const VncServer&) = delete;
  VncServer& operator=(const VncServer&) = delete;
  /// Ends every connection, and calls no handler.
  ~VncServer() {
    for (const auto& viewer : viewers_) viewer->abort();
  }

  /// Serves until `stop`.
  void run() {
    context_.run();
    context_.restart();
  }
  /// Does what is due, and never waits. Call it once in each turn of a game loop.
  void poll() {
    // With a bound, a viewer that floods us cannot keep the caller here.
    for (std::size_t left = 16 * (viewers_.size() + 1); left > 0 && context_.poll_one() > 0;)
      --left;
    context_.restart();
  }
  /// Stops the `io_context`. It is the one call that any thread may make.
  void stop() { context_.stop(); }
  /// For timers, and for `asio::post` from other threads.
  asio::io_context& context() { return context_; }

  int port() const { return listeners_.front().acceptor.local_endpoint().port(); }
  /// The same as `port`, unless the options gave WebSocket its own.
  int websocket_port() const { return listeners_.back().acceptor.local_endpoint().port(); }
  std::size_t viewer_count() const {
    return static_cast<std::size_t>(std::ranges::count_if(viewers_, &Connection::logged_in));
  }
  /// Has the fingerprints that viewers will ask their users about.
  const ServerChannels& channels() const override { return channels_; }

  /// Serves these pixels, which must stay where they are until the next call. With another size,
  /// the screen is resized. Viewers are let in from the first call on. Throws `Failure`.
  void show(const rfb::PixelBuffer& pixels) {
    if (const Error fault = pixels.fault()) throw Failure{ErrorText{fault}.c_str()};
    const bool first = desktop_.pixels.size().empty();
    if (pixels.size() != desktop_.pixels.size()) desktop_.screens = {};
    desktop_.pixels = pixels;
    changed();
    for (Listener& listener : listeners_) {
      if (first) accept(listener);
    }
  }
  void changed(Rect area) {
    tell([&](Presenter& presenter) { presenter.changed(area); });
  }
  void changed() { changed(desktop_.pixels.bounds()); }
  /// The pixels now in `destination` were at `source`, as after a scroll.
  void moved(Rect destination, Point source) {
    tell([&](Presenter& presenter) { presenter.moved(destination, source); });
  }

  /// These keep a copy of what they are given.
  void set_cursor(const rfb::CursorPicture& cursor) {
    std::vector<Pixel> pixels;
    for (int y = 0; y < cursor.pixels.height(); ++y) {
      pixels.insert(pixels.end(), cursor.pixels.row(y).begin(), cursor.pixels.row(y).end());
    }
    cursor_pixels_ = std::move(pixels);
    desktop_.cursor = {{cursor_pixels_.data(), cursor.pixels.size()}, cursor.hotspot};
    tell([](Presenter& presenter) { presenter.cursor_changed(); });
  }
  /// UTF-8. Within `on_text`, that viewer is not sent its own text.
  void set_clipboard(std::string text) {
    clipboard_ = std::move(text);
    desktop_.clipboard = clipboard_;
    const Connection* const author =
        copied_ != nullptr && *copied_ == clipboard_ ? copier_ : nullptr;
    for (const auto& viewer : viewers_) {
      if (viewer->logged_in()) viewer->presenter().clipboard_changed(viewer.get() == author);
    }
    wake();
  }
  /// Throws `Failure` past `rfb::Limits::text_bytes`.
  void set_name(std::string name) {
    if (name.size() > rfb::Limits{}.text_bytes) throw Failure{"the name is over 4096 bytes"};
    options_.name = std::move(name);
    desktop_.name = options_.name;
    tell([](Presenter& presenter) { presenter.name_changed(); });
  }

  void move_pointer(Point position) { move_pointer(position, nullptr); }
  /// The bits of `rfb::LedState`.
  void set_leds(std::uint32_t leds) {
    desktop_.leds = leds;
    wake();
  }
  void ring_bell() {
    tell([](Presenter& presenter) { presenter.ring_bell(); });
  }
  void disconnect(ViewerId id) {
    for (const auto& viewer : viewers_) {
      if (viewer->id() == id) viewer->close({});
    }
  }

 private:
  using Connection = detail::ViewerConnection;
  using Presenter = Connection::Presenter;

  struct Listener {
    asio::ip::tcp::acceptor acceptor;
    asio::steady_timer pause;
    bool websocket_only;
  };
  struct Planned {
    Connection* viewer;
    const Presenter::Plan* plan;
  };

  VncServer(std::unique_ptr<asio::io_context> own, asio::io_context* given,
            VncServerOptions options)
      : own_context_{std::move(own)},
        context_{given != nullptr ? *given : *own_context_},
        options_{completed(std::move(options))},
        channels_{options_.security,
                  options_.certificate_file.empty()
                      ? nullptr
                      : TlsContext::server(options_.certificate_file, options_.key_file),
                  options_.rsa_key_file, !options_.username.empty()} {
    set_name(options_.name);
    listen(options_.port, false);
    if (options_.websocket_port) listen(*options_.websocket_port, true);
  }

  static VncServerOptions completed(VncServerOptions options) {
    using enum rfb::Security;
    if (options.certificate_file.empty() != options.key_file.empty()) {
      throw Failure{"a certificate_file and a key_file go together"};
    }
    if (options.security.empty()) {
      options.security =
          options.key_file.empty() ? std::vector{vnc} : std::vector{x509_vnc, x509_plain};
    }
    OpenSslDes des;
    const rfb::ServerConfig trial{
        .security = options.security, .password = options.password, .des = &des, .challenge = {1}};
    if (trial.fault().field == "password") {
      throw Failure{"give a password or, to let anyone in, list only Security::none in security"};
    }
    if (const Error fault = trial.fault()) throw Failure{ErrorText{fault}.c_str()};
    return options;
  }

  void listen(int port, bool websocket_only) {
    const std::string where = options_.address + " port " + std::to_string(port);
    asio::error_code error;
    const asio::ip::address address = asio::ip::make_address(options_.address, error);
    if (error || port < 0 || port > 0xFFFF) {
      throw Failure{"cannot listen on " + where + ": give an IP address, and a port up to 65535"};
    }
    const asio::ip::tcp::endpoint endpoint{address, static_cast<std::uint16_t>(port)};
    asio::ip::tcp::acceptor acceptor{context_};
    try {
      acceptor.open(endpoint.protocol());
      acceptor.set_option(asio::socket_base::reuse_address{true});
      if (address.is_v6()) acceptor.set_option(asio::ip::v6_only{false});
      acceptor.bind(endpoint);
      acceptor.listen();
    } catch (const asio::system_error& failure) {
      throw Failure{"cannot listen on " + where + ": " + failure.code().message()};
    }
    listeners_.push_back({std::move(acceptor), asio::steady_timer{context_}, websocket_only});
  }

  /// A handler that does nothing once the server has gone.
  template <class Handler>
  auto while_alive(Handler handler) {
    return [alive = std::weak_ptr{alive_}, handler](auto&&... arguments) {
      if (!alive.expired()) handler(std::forward<decltype(arguments)>(arguments)...);
    };
  }

  void accept(Listener& listener) {
    listener.acceptor.async_accept(
        while_alive([this, &listener](asio::error_code error, asio::ip::tcp::socket socket) {
          if (!error) {
            accept(listener);
            return admit(std::move(socket), listener.websocket_only);
          }
          // Without a pause, a lack of descriptors would keep us busy.
          listener.pause.expires_after(std::chrono::milliseconds{100});
          listener.pause.async_wait(
              while_alive([this, &listener](asio::error_code) { accept(listener); }));
        }));
  }

  void admit(asio::ip::tcp::socket socket, bool websocket_only) {
    asio::error_code error;
    const asio::ip::address address = socket.remote_endpoint(error).address();
    if (error) return;
    if (viewers_.size() >= options_.most_connections) {
      const auto unfinished = std::ranges::find_if_not(viewers_, &Connection::logged_in);
      if (unfinished == viewers_.end()) {
        if (on_warning) on_warning({0, address.to_string()}, "refused: too many connections");
        return;
      }
      (*unfinished)->abort();
      viewers_.erase(unfinished);
    }
    viewers_.push_back(std::make_shared<Connection>(static_cast<ViewerHost&>(*this),
                                                    std::move(socket), address, ++last_id_,
                                                    context_.get_executor()));
    viewers_.back()->start(websocket_only);
  }

  template <class Action>
  void tell(Action action, const Connection* except = nullptr) {
    for (const auto& viewer : viewers_) {
      if (viewer->logged_in() && viewer.get() != except) action(viewer->presenter());
    }
    wake();
  }

  void move_pointer(Point position, const Connection* mover) {
    if (std::exchange(desktop_.pointer, position) == position) return;
    tell([](Presenter& presenter) { presenter.pointer_moved(); }, mover);
  }

  const VncServerOptions& options() const override { return options_; }
  const VncServerHandlers& handlers() const override { return *this; }
  const rfb::DesktopState& desktop() const override { return desktop_; }
  LoginThrottle& throttle() override { return throttle_; }

  void wake() override {
    if (!std::exchange(awake_, true)) asio::post(context_, while_alive([this] { serve(); }));
  }

  void evict_all_but(const Connection& survivor) override {
    for (const auto& viewer : viewers_) {
      if (viewer->logged_in() && viewer.get() != &survivor) viewer->close({});
    }
  }

  void pointer_moved_by(const Connection& viewer, Point position) override {
    move_pointer(position, &viewer);
  }

  void text_copied_by(const Connection& viewer, const std::string& text) override {
    const auto forget = [](VncServer* self) { self->copied_ = nullptr; };
    const std::unique_ptr<VncServer, decltype(forget)> guard{this, forget};
    copier_ = &viewer;
    copied_ = &text;
    if (on_text) on_text(text);
  }

  rfb::ResizeStatus resize_for(const Connection& viewer,
                               const rfb::SetDesktopSize& request) override {
    if (!on_resize) return rfb::ResizeStatus::prohibited;
    const Size size = request.size;
    if (size != desktop_.pixels.size() &&
        Rect::of(options_.largest_size).contains(Rect::of(size))) {
      on_resize(size);
    }
    if (size != desktop_.pixels.size()) return rfb::ResizeStatus::no_resources;
    screens_.assign(request.screens.begin(), request.screens.end());
    desktop_.screens = screens_;
    tell([](Presenter& presenter) { presenter.resized_by_another_viewer(); }, &viewer);
    return rfb::ResizeStatus::done;
  }

  /// Only a viewer whose socket has taken everything gets more, so a slow one skips frames.
  void serve() {
    awake_ = false;
    std::erase_if(viewers_, [](const auto& viewer) { return viewer->gone(); });
    const auto is_ready = [](const Connection& viewer) {
      return viewer.logged_in() && viewer.unsent() == 0;
    };
    for (const auto& viewer : viewers_) {
      while (is_ready(*viewer) && send_message(*viewer)) continue;
    }
    // No handler runs from the first plan to the last update, so the desktop stays as it is.
    const rfb::Microseconds now = detail::microseconds_now();
    planned_.clear();
    for (const auto& viewer : viewers_) {
      if (!is_ready(*viewer)) continue;
      if (const auto* plan = viewer->presenter().plan(now))
        planned_.push_back({viewer.get(), plan});
      viewer->wake_when_due();
    }
    for (std::span<Planned> rest{planned_}; !rest.empty(); rest = rest.subspan(1)) {
      if (rest[0].plan != nullptr) send_update(rest, now);
    }
    if (!planned_.empty()) wake();
    for (const auto& [viewer, fault] : std::exchange(faults_, {}))
      viewer->close(ErrorText{fault}.c_str());
  }

  MutableBytes room(std::size_t size) {
    if (size > buffer_size_) {
      buffer_ = std::make_unique_for_overwrite<std::uint8_t[]>(size);
      buffer_size_ = size;
    }
    return {buffer_.get(), buffer_size_};
  }

  bool send_message(Connection& viewer) {
    Deflater* const deflater = &encoders_->fast_deflater();
    const rfb::Microseconds now = detail::microseconds_now();
    Result<Bytes> bytes = viewer.presenter().next_messages(now, deflater, room(0));
    if (bytes.error().cause == Cause::no_room) {
      bytes = viewer.presenter().next_messages(now, deflater, room(bytes.needed()));
    }
    if (!bytes || bytes->empty()) return false;
    viewer.send(*bytes);
    return true;
  }

  /// Encodes the first plan once, for all the viewers that have an equal one.
  void send_update(std::span<Planned> planned, rfb::Microseconds now) {
    const Presenter::Plan& plan = *planned[0].plan;
    rfb::Encoders& encoders = encoders_->suiting(plan.settings.preferences);
    Presenter::Set lossy;
    const auto write = [&](std::size_t size) {
      return write_update(plan, desktop_.pixels, encoders, room(size), lossy);
    };
    Result<rfb::Update> update = write(rfb::UpdateWriter::room_for(plan.settings.size.area()));
    while (update.error().cause == Cause::no_room) update = write(2 * update.needed());
    for (Planned& each : planned) {
      if (each.plan == nullptr || (each.plan != &plan && *each.plan != plan)) continue;
      each.plan = nullptr;
      if (!update) {
        faults_.emplace_back(each.viewer, update.error());
      } else if (each.viewer->presenter().commit(*update, lossy, now)) {
        each.viewer->send(update->bytes);
        each.viewer->flush();
      }
    }
  }

  std::unique_ptr<asio::io_context> own_context_;
  asio::io_context& context_;
  VncServerOptions options_;
  ServerChannels channels_;
  LoginThrottle throttle_;
  std::list<Listener> listeners_;
  std::vector<std::shared_ptr<Connection>> viewers_;  ///< Oldest first.
  ViewerId last_id_ = 0;

  rfb::DesktopState desktop_;
  std::vector<rfb::Screen> screens_;
  std::vector<Pixel> cursor_pixels_;
  std::string clipboard_;
  const Connection* copier_ = nullptr;
  const std::string* copied_ = nullptr;  ///< Only during `on_text`.

  bool awake_ = false;
  std::vector<Planned> planned_;
  std::vector<std::pair<Connection*, Error>> faults_;
  std::unique_ptr<InstalledEncoders> encoders_ = std::make_unique<InstalledEncoders>();
  std::unique_ptr<std::uint8_t[]> buffer_;
  std::size_t buffer_size_ = 0;
  std::shared_ptr<bool> alive_ = std::make_shared<bool>();
};

}  // namespace proto::adapters
