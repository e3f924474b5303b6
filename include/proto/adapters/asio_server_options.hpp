#pragma once

// What an application tells a `VncServer`, and what it hears from it.

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "proto/picture.hpp"
#include "proto/rfb/limits.hpp"
#include "proto/rfb/security.hpp"

namespace proto::adapters {

struct VncServerOptions {
  std::string address = "127.0.0.1";  ///< `::` takes all addresses, of IPv4 too.
  int port = 5900;                    ///< 0 picks a free one.
  /// There must be one, unless `security` lists only types that ask for none.
  std::string password{};
  std::string username{};  ///< For Plain and RSA-AES. If empty, any will do.
  std::string name = "deskproto";

  /// The types to offer, best first. By default VNC Authentication or, with a certificate, X509Vnc
  /// and X509Plain.
  std::vector<rfb::Security> security{};
  /// PEM files, for the X509 types and for wss.
  std::string certificate_file{};
  std::string key_file{};
  std::string rsa_key_file{};  ///< Without it, RSA-AES gets a new key at each start.

  /// A browser speaks first, and a VNC viewer waits. So `port` takes WebSocket too, by waiting this
  /// long before it greets. With zero it takes only viewers, and greets at once.
  std::chrono::milliseconds websocket_wait{100};
  /// A port for WebSocket alone, which is the surer way for a browser on a slow link.
  std::optional<int> websocket_port{};
  /// Such as `https://desk.example.org`, or `*`. Pages from localhost are always allowed.
  std::vector<std::string> allowed_origins{};

  bool view_only = false;
  /// Otherwise a viewer that asks for exclusive access disconnects the others.
  bool always_shared = false;
  Size largest_size{8192, 8192};  ///< That a viewer may ask for.
  /// At this many, the oldest unfinished login makes room, or else the newcomer is refused.
  std::size_t most_connections = 256;
  std::chrono::seconds login_time{60};
  rfb::Limits limits{};
};

/// Counts up from 1, for each connection to one server.
using ViewerId = std::uint64_t;

struct KeyInput {
  ViewerId viewer = 0;
  std::uint32_t keysym = 0;
  bool down = false;
  std::uint32_t scancode = 0;  ///< The XT code of the physical key, or 0 if it is not known.
};

struct PointerInput {
  ViewerId viewer = 0;
  Point position{};           ///< Always within the screen.
  std::uint16_t buttons = 0;  ///< As in `rfb::PointerEvent`.
};

struct ViewerInfo {
  ViewerId viewer = 0;
  std::string address{};
};

/// Each may be left empty. They are called on the server's thread, and may use the server but not
/// destroy it. What they throw comes out of `run` or `poll`.
struct VncServerHandlers {
  /// A viewer that leaves has its keys and buttons released through these two.
  std::function<void(const KeyInput&)> on_key;
  std::function<void(const PointerInput&)> on_pointer;
  /// A viewer has copied this UTF-8 text. `set_clipboard` passes it on to the other viewers.
  std::function<void(const std::string&)> on_text;
  /// A viewer asks for this size. To agree, call `show` with pixels of that size.
  std::function<void(Size)> on_resize;
  std::function<void(const ViewerInfo&)> on_login;
  /// Only for a viewer that has logged in.
  std::function<void(const ViewerInfo&)> on_leave;
  /// A wrong password, a broken connection, a clipboard that was skipped: one line for a log.
  std::function<void(const ViewerInfo&, const std::string&)> on_warning;
};

}  // namespace proto::adapters
