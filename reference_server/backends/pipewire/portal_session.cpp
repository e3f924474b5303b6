#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <system_error>

#include "reference_server/backends/pipewire/session.hpp"
#include "reference_server/input/pipe_clipboard.hpp"
#include "support/line_writer.hpp"
#include "support/log.hpp"
#include "support/state_folder.hpp"

namespace deskproto::server::pipewire {
namespace {

constexpr const char* portal = "org.freedesktop.portal.Desktop";
constexpr const char* portal_path = "/org/freedesktop/portal/desktop";
constexpr std::uint32_t keyboard_device = 1, pointer_device = 2;
constexpr std::uint32_t monitor_source = 1;
constexpr std::uint32_t cursor_embedded = 2, cursor_as_metadata = 4;
constexpr std::uint32_t until_revoked = 2;
constexpr std::string_view token_format = "deskproto-portal-token-1";

class PortalSession final : public Session {
 public:
  PortalSession(Bus& bus, const screen::Options& options, const std::string& state_folder)
      : bus_{bus}, view_only_{options.view_only} {
    if (!options.monitor.empty()) {
      throw Failure{"--monitor: with the desktop portal, the monitor is chosen in its dialog"};
    }
    // A token is good only for the kind of session that it came from.
    if (!state_folder.empty())
      token_file_ = state_folder + (view_only_ ? "/portal-view-token" : "/portal-token");
    request(
        [&](sd_bus_message* results, std::string_view key) {
          if (key == "session_handle") session_ = read_text(results);
        },
        leader(), "CreateSession", "a{sv}", 2, "handle_token", "s", next_handle(),
        "session_handle_token", "s", "deskproto");
    select();
    start();
    grant.pipewire = read_descriptor(
        bus_.call(screen_cast_, "OpenPipeWireRemote", "oa{sv}", session_.c_str(), 0).get());
    describe();
  }

  void subscribe(const Events& events) override {
    bus_.subscribe({portal, session_, "org.freedesktop.portal.Session"}, "Closed",
                   [events](sd_bus_message* /*signal*/) { events.closed(); });
    bus_.subscribe(clipboard_, "SelectionOwnerChanged", [events](sd_bus_message* signal) {
      read_text(signal);
      on_owner_changed(signal, events);
    });
    bus_.subscribe(clipboard_, "SelectionTransfer", [events](sd_bus_message* signal) {
      read_text(signal);
      read_text(signal);
      events.pasting(read_number(signal));
    });
  }

  void key_by_symbol(std::uint32_t keysym, bool down) override {
    if (grant.keyboard) notify("NotifyKeyboardKeysym", "oa{sv}iu", keysym, down);
  }
  void key_by_code(int code, bool down) override {
    if (grant.keyboard) notify("NotifyKeyboardKeycode", "oa{sv}iu", code, down);
  }
  void move(proto::Point position, proto::Size picture) override {
    const double scale = logical_width_ > 0 ? 1.0 * logical_width_ / picture.width : 1;
    if (grant.pointer)
      notify("NotifyPointerMotionAbsolute", "oa{sv}udd", grant.node, scale * position.x,
             scale * position.y);
  }
  void nudge() override {
    if (grant.pointer) notify("NotifyPointerMotion", "oa{sv}dd", 0.0, 0.0);
  }
  void button(int code, bool down) override {
    if (grant.pointer) notify("NotifyPointerButton", "oa{sv}iu", code, down);
  }
  void scroll(std::uint32_t axis, int steps) override {
    if (grant.pointer) notify("NotifyPointerAxisDiscrete", "oa{sv}ui", axis, steps);
  }

  void offer_text() override {
    const auto [first, second, third] = input::PipeClipboard::text_types;
    bus_.send_in_turn(clipboard_, "SetSelection", "oa{sv}", session_.c_str(), 1, "mime_types", "as",
                      3, first, second, third);
  }
  void read_selection(const char* type, Bus::Handler on_reply) override {
    bus_.ask(std::move(on_reply), clipboard_, "SelectionRead", "os", session_.c_str(), type);
  }
  void write_selection(std::uint32_t serial, Bus::Handler on_reply) override {
    bus_.ask(std::move(on_reply), clipboard_, "SelectionWrite", "ou", session_.c_str(), serial);
  }
  void end_writing(std::uint32_t serial) override {
    bus_.send_in_turn(clipboard_, "SelectionWriteDone", "oub", session_.c_str(), serial, 1);
  }

 private:
  using Result = std::function<void(sd_bus_message* results, std::string_view key)>;

  const char* next_handle() { return (handle_ = fmt::format("deskproto{}", ++requests_)).c_str(); }

  const Remote& leader() const { return view_only_ ? screen_cast_ : remote_desktop_; }

  void notify(const char* method, const char* signature, auto... arguments) {
    bus_.send_in_turn(remote_desktop_, method, signature, session_.c_str(), 0, arguments...);
  }

  /// Makes a call that is answered by a signal, and waits for that.
  void request(Result on_result, const Remote& remote, const char* method, const char* signature,
               auto... arguments) {
    listen_for_response();
    on_result_ = std::move(on_result);
    response_.reset();
    bus_.call(remote, method, signature, arguments...);
    bus_.wait([this] { return response_.has_value(); });
    if (response_ == 1U) {
      throw Failure{
          "sharing the screen was refused on the desktop; start again, and choose Share in its "
          "dialog"};
    }
    if (response_ != 0U) throw BusError{fmt::format("its {} failed", method)};
  }

  void listen_for_response() {
    std::string sender = bus_.own_name().substr(1);
    std::ranges::replace(sender, '.', '_');
    bus_.subscribe({portal, fmt::format("{}/request/{}/{}", portal_path, sender, handle_),
                    "org.freedesktop.portal.Request"},
                   "Response", [this](sd_bus_message* signal) {
                     response_ = read_number(signal);
                     read_dictionary(signal,
                                     [&](std::string_view key) { on_result_(signal, key); });
                   });
  }

  void select() {
    const auto ignore = [](sd_bus_message* /*results*/, std::string_view /*key*/) {};
    std::string format, token;
    std::ifstream{token_file_} >> format >> token;
    // The portal refuses a token that is no UUID.
    had_token_ = format == token_format && token.size() == 36 &&
                 token.find_first_not_of("0123456789abcdef-") == token.npos;
    // Each count below leaves out the entries that do not apply, which come last.
    const int remembering = had_token_ ? 2 : 1;
    if (!view_only_) {
      request(ignore, remote_desktop_, "SelectDevices", "oa{sv}", session_.c_str(), 2 + remembering,
              "handle_token", "s", next_handle(), "types", "u", keyboard_device | pointer_device,
              "persist_mode", "u", until_revoked, "restore_token", "s", token.c_str());
    }
    grant.cursor_apart = (read_number(bus_.property(screen_cast_, "AvailableCursorModes").get()) &
                          cursor_as_metadata) != 0;
    request(ignore, screen_cast_, "SelectSources", "oa{sv}", session_.c_str(),
            view_only_ ? 3 + remembering : 3, "handle_token", "s", next_handle(), "types", "u",
            monitor_source, "cursor_mode", "u",
            grant.cursor_apart ? cursor_as_metadata : cursor_embedded, "persist_mode", "u",
            until_revoked, "restore_token", "s", token.c_str());
    try {
      if (!view_only_) bus_.call(clipboard_, "RequestClipboard", "oa{sv}", session_.c_str(), 0);
    } catch (const BusError& error) {
      log::debug("the portal has no clipboard: {}", error.what());
    }
  }

  void start() {
    LineWriter::standard_output().write(had_token_
                                            ? "Asking the desktop to share its screen as before.\n"
                                            : "Waiting for consent in a dialog on the desktop.\n");
    std::string token;
    request(
        [&](sd_bus_message* results, std::string_view key) {
          if (key == "restore_token") token = read_text(results);
          if (key == "clipboard_enabled") grant.clipboard = read_number(results) != 0;
          if (key == "streams") read_streams(results);
          if (key != "devices") return;
          const std::uint32_t devices = read_number(results);
          grant.keyboard = (devices & keyboard_device) != 0;
          grant.pointer = (devices & pointer_device) != 0;
        },
        leader(), "Start", "osa{sv}", session_.c_str(), "", 1, "handle_token", "s", next_handle());
    if (grant.node == 0)
      throw Failure{"no monitor was shared; start again, and choose one in the desktop's dialog"};
    // Consent without input is not kept, so that the dialog comes again.
    if (!token.empty() && !lacks_input()) keep(token);
  }

  void read_streams(sd_bus_message* results) {
    // GNOME takes positions in pixels of the stream, although the portal specifies logical ones.
    const char* desktop = std::getenv("XDG_CURRENT_DESKTOP");
    const bool in_pixels =
        desktop != nullptr && std::string{desktop}.find("GNOME") != std::string::npos;
    if (sd_bus_message_enter_container(results, 'a', "(ua{sv})") <= 0) return;
    while (sd_bus_message_enter_container(results, 'r', "ua{sv}") > 0) {
      grant.node = read_number(results);
      read_dictionary(results, [&](std::string_view key) {
        if (key == "size" && !in_pixels)
          sd_bus_message_read(results, "(ii)", &logical_width_, nullptr);
      });
      sd_bus_message_exit_container(results);
    }
    sd_bus_message_exit_container(results);
  }

  bool lacks_input() const { return !view_only_ && !(grant.keyboard && grant.pointer); }

  void keep(const std::string& token) try {
    if (token_file_.empty()) return;
    keep_file(token_file_, fmt::format("{} {}\n", token_format, token), IfPresent::replace);
    remembered_ = true;
  } catch (const std::system_error& error) {
    log::warn("cannot keep the portal's consent in '{}': {}", token_file_, error.code().message());
  }

  void describe() {
    grant.description.served = "a monitor of the Wayland session, through the desktop portal";
    std::vector<std::string>& limits = grant.description.limits;
    if (lacks_input()) {
      limits.emplace_back(
          "Input was not allowed, so viewers can only watch; start again, and switch on remote "
          "interaction in the dialog.");
    } else {
      if (!remembered_)
        limits.emplace_back(
            "This portal asks for consent at each start; on GNOME, --backend mutter never asks.");
      if (!grant.clipboard) limits.emplace_back("The portal does not share the clipboard.");
    }
    limits.emplace_back("Viewers cannot resize this monitor.");
  }

  Bus& bus_;
  const Remote remote_desktop_{portal, portal_path, "org.freedesktop.portal.RemoteDesktop"};
  const Remote screen_cast_{portal, portal_path, "org.freedesktop.portal.ScreenCast"};
  const Remote clipboard_{portal, portal_path, "org.freedesktop.portal.Clipboard"};
  bool view_only_;
  std::string token_file_;
  bool had_token_ = false;
  bool remembered_ = false;
  std::string session_;
  int logical_width_ = 0;
  int requests_ = 0;
  std::string handle_;  ///< Of the last request.
  Result on_result_;
  std::optional<std::uint32_t> response_;
};

}  // namespace

std::unique_ptr<Session> start_portal_session(Bus& bus, const screen::Options& options,
                                              const std::string& state_folder) {
  return std::make_unique<PortalSession>(bus, options, state_folder);
}

}  // namespace deskproto::server::pipewire
