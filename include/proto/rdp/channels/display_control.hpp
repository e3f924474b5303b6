#pragma once

// The dynamic channel on which a client asks for another size (MS-RDPEDISP).

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <variant>

#include "proto/picture.hpp"
#include "proto/rdp/channels/session.hpp"
#include "proto/rdp/messages/fields.hpp"

namespace proto::rdp::display_control {

inline constexpr std::string_view channel_name = "Microsoft::Windows::RDS::DisplayControl";
/// The bounds of a monitor's width and height.
inline constexpr std::uint32_t least_side = 200, most_side = 8192;

struct Unknown {
  std::uint32_t type = 0;

  static constexpr std::string_view name = "Unknown";
  static constexpr void layout(auto& io, auto& m) { io.field("Type", u32le, m.type); }
};

/// From the server. The monitors together may have as many pixels as these three multiply to.
struct Capabilities {
  std::uint32_t monitors = 1;
  std::uint32_t width = most_side;
  std::uint32_t height = most_side;

  static constexpr std::string_view name = "DisplayControlCapabilities";
  static constexpr std::uint32_t type = 5;
  static constexpr void layout(auto& io, auto& m) {
    io.constant("Type", u32le, type);
    io.sized("Length", detail::Biased<u32le, 8>{}, [&] {
      io.field("MaxNumMonitors", u32le, m.monitors);
      io.field("MaxMonitorAreaFactorA", u32le, m.width);
      io.field("MaxMonitorAreaFactorB", u32le, m.height);
    });
  }
};

struct Monitor {
  static constexpr std::uint32_t primary = 1;

  std::uint32_t flags = primary;
  std::uint32_t left = 0;  ///< In two's complement, as `top` is.
  std::uint32_t top = 0;
  std::uint32_t width = 0;
  std::uint32_t height = 0;
  std::uint32_t scale_percent = 100;

  constexpr Size size() const noexcept {
    return {static_cast<int>(width), static_cast<int>(height)};
  }

  static constexpr void layout(auto& io, auto& m) {
    io.field("Flags", u32le, m.flags);
    io.field("Left", u32le, m.left);
    io.field("Top", u32le, m.top);
    io.field("Width", u32le, m.width);
    io.field("Height", u32le, m.height);
    io.padding(12);  // The size in millimetres, and the orientation.
    io.field("DesktopScaleFactor", u32le, m.scale_percent);
    io.implied("DeviceScaleFactor", u32le, 100);
  }
};

/// From the client.
struct Layout {
  wire::List<Monitor> monitors{};

  static constexpr std::string_view name = "MonitorLayout";
  static constexpr std::uint32_t type = 2;
  static constexpr void layout(auto& io, auto& m) {
    io.constant("Type", u32le, type);
    io.sized("Length", detail::Biased<u32le, 8>{}, [&] {
      io.constant("MonitorLayoutSize", u32le, 40);
      io.sequence("Monitors", io.length("NumMonitors", u32le, m.monitors), m.monitors);
    });
  }
};

class Conversation {
 public:
  using Message = std::variant<Unknown, Capabilities, Layout>;

  constexpr Result<Message> parse(Side /*from*/, Bytes bytes) const noexcept {
    return detail::parse_by_type(Message{}, wire::Reader{bytes}.read(u32le), bytes);
  }

  constexpr Error check(Side /*from*/, const Unknown& /*m*/) const noexcept { return {}; }
  constexpr Error check(Side from, const Capabilities& m) const noexcept {
    return from == Side::server ? Error{} : Error{Cause::out_of_order, m.name};
  }
  constexpr Error check(Side from, const Layout& m) const noexcept {
    if (from != Side::client || most_monitors_ == 0) return {Cause::out_of_order, m.name};
    if (m.monitors.empty() || m.monitors.size() > most_monitors_) {
      return {Cause::over_limit, m.name, "NumMonitors",
              static_cast<std::int64_t>(m.monitors.size())};
    }
    for (const Monitor& monitor : m.monitors) {
      for (const std::uint32_t side : {monitor.width, monitor.height}) {
        if (side < least_side || side > most_side)
          return {Cause::invalid_value, m.name, "size", side};
      }
    }
    return {};
  }

  constexpr void apply(Side /*from*/, const auto& /*message*/) noexcept {}
  constexpr void apply(Side /*from*/, const Capabilities& m) noexcept {
    most_monitors_ = m.monitors;
  }

 private:
  std::uint32_t most_monitors_ = 0;
};

using Message = Conversation::Message;
using Server = ChannelSession<Conversation, Side::server>;
using Client = ChannelSession<Conversation, Side::client>;
using Observer = ChannelObserver<Conversation>;

}  // namespace proto::rdp::display_control
