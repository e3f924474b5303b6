#include "reference_server/desktops.hpp"

#include <cstdlib>
#include <filesystem>
#include <utility>

#include "reference_server/backends/pipewire/backend.hpp"
#include "reference_server/backends/wlroots/backend.hpp"
#include "reference_server/backends/x11/backend.hpp"

namespace deskproto::server {
namespace {

constexpr auto automatic = Options::Backend::automatic;

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// An X display has a colon before its number.
bool is_wayland(const std::string& display) {
  return display.starts_with("wayland-") ||
         (display.starts_with('/') && display.find(':') == display.npos);
}

/// The one in the environment, or else the first that is running. May be empty.
std::string wayland_display() {
  if (std::string named = variable("WAYLAND_DISPLAY"); !named.empty()) return named;
  for (const char* name : {"wayland-0", "wayland-1"}) {
    std::error_code ignored;
    if (is_socket(std::filesystem::path{variable("XDG_RUNTIME_DIR")} / name, ignored)) return name;
  }
  return {};
}

bool in_wayland_session() {
  return !variable("WAYLAND_DISPLAY").empty() || variable("XDG_SESSION_TYPE") == "wayland";
}

}  // namespace

screen::OpenBackend choose_desktop(EventLoop& loop, const Options& options,
                                   const std::string& state_folder) {
  if (options.backend != automatic && !options.display.empty() && !is_wayland(options.display)) {
    throw Failure{"--backend is for Wayland, and --display names an X display; leave one out"};
  }
  return [&](const screen::Notify& notify) {
    screen::Options chosen{options.display, options.framerate, options.clipboard_limit,
                           options.monitor, options.size,      options.view_only};
    const auto open_wayland = [&](const std::string& display) {
      chosen.display = display.empty() ? "wayland-0" : display;
      if (options.backend == Options::Backend::wlroots ||
          (options.backend == automatic && wlroots::can_capture(chosen.display))) {
        return wlroots::backend(loop, chosen)(notify);
      }
      const auto interface = options.backend == Options::Backend::mutter
                                 ? pipewire::Interface::mutter
                                 : pipewire::Interface::portal;
      return pipewire::backend(loop, interface, chosen, state_folder)(notify);
    };
    if (is_wayland(options.display)) return open_wayland(options.display);
    if (!options.display.empty()) return x11::backend(chosen)(notify);

    chosen.display = variable("DISPLAY");
    if (options.backend != automatic || (chosen.display.empty() && in_wayland_session()))
      return open_wayland(wayland_display());
    if (chosen.display.empty()) chosen.display = ":1";
    // DISPLAY comes first even under Wayland: whoever has pointed it at an Xvfb, which may have
    // failed to start, does not want their own desktop served.
    try {
      return x11::backend(chosen)(notify);
    } catch (const x11::Rootless&) {
      return open_wayland(wayland_display());
    } catch (const Failure& failure) {
      const std::string wayland = wayland_display();
      if (wayland.empty()) throw;
      throw Failure{failure.what() + ("; for the Wayland session, give --display " + wayland)};
    }
  };
}

}  // namespace deskproto::server
