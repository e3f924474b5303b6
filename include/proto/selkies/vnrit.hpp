#pragma once

// The input commands of vnrit 0.2. Its signalling shares their socket, and is JSON both ways.

#include <cstdint>
#include <string_view>
#include <variant>

#include "proto/selkies/key_codes.hpp"
#include "proto/selkies/session.hpp"

namespace proto::selkies::vnrit {

/// In pixels of the video, which may be smaller than the screen.
struct PointerMove {
  std::int32_t x = 0;
  std::int32_t y = 0;

  static constexpr std::string_view name = "PointerMove", tag = "ma";
  static constexpr void layout(auto& io, auto& m) {
    io.field("x", csv::number, m.x);
    io.field("y", csv::number, m.y);
  }
};

/// In pixels of the screen.
struct PointerMoveBy {
  std::int32_t dx = 0;
  std::int32_t dy = 0;

  static constexpr std::string_view name = "PointerMoveBy", tag = "mr";
  static constexpr void layout(auto& io, auto& m) {
    io.field("dx", csv::number, m.dx);
    io.field("dy", csv::number, m.dy);
  }
};

struct ButtonDown {
  std::uint8_t button = 0;  ///< 1 left, 2 middle, 3 right.

  static constexpr std::string_view name = "ButtonDown", tag = "md";
  static constexpr void layout(auto& io, auto& m) {
    io.field("button", csv::number, m.button);
    io.require(m.button >= 1 && m.button <= 3, "button", m.button);
  }
};

struct ButtonUp {
  std::uint8_t button = 0;  ///< 1 left, 2 middle, 3 right.

  static constexpr std::string_view name = "ButtonUp", tag = "mu";
  static constexpr void layout(auto& io, auto& m) {
    io.field("button", csv::number, m.button);
    io.require(m.button >= 1 && m.button <= 3, "button", m.button);
  }
};

struct Scroll {
  Decimal delta{};  ///< A wheel's deltaY: positive is down.

  /// With the sign of `delta`: one for each 40, and from 1 to 20 unless it is zero.
  constexpr int clicks() const noexcept {
    if (delta.digits == 0) return 0;
    const double steps = (delta.digits < 0 ? -delta.value() : delta.value()) / 40;
    const int count = steps >= 20 ? 20 : steps < 1 ? 1 : (static_cast<int>(2 * steps) + 1) / 2;
    return delta.digits < 0 ? -count : count;
  }

  static constexpr std::string_view name = "Scroll", tag = "ms";
  static constexpr void layout(auto& io, auto& m) { io.field("delta", csv::real, m.delta); }
};

struct KeyDown {
  Text code{};  ///< A `KeyboardEvent.code`; see `find_key`.

  static constexpr std::string_view name = "KeyDown", tag = "kd";
  static constexpr void layout(auto& io, auto& m) { io.field("code", csv::word, m.code); }
};

struct KeyUp {
  Text code{};  ///< A `KeyboardEvent.code`; see `find_key`.

  static constexpr std::string_view name = "KeyUp", tag = "ku";
  static constexpr void layout(auto& io, auto& m) { io.field("code", csv::word, m.code); }
};

/// A JSON object with a `type`: `ready`, `offer`, `answer`, `ice`, `cursor` or `error`.
struct Signal {
  Text json{};

  static constexpr std::string_view name = "Signal", tag = "";
  static constexpr void layout(auto& io, auto& m) { io.field("json", csv::bare_json, m.json); }
};

using FromClient =
    std::variant<PointerMove, PointerMoveBy, ButtonDown, ButtonUp, Scroll, KeyDown, KeyUp, Signal>;
using FromServer = std::variant<Signal>;

/// No command depends on another.
class Conversation {
 public:
  using FromClient = vnrit::FromClient;
  using FromServer = vnrit::FromServer;

  constexpr explicit Conversation(const Limits& /*limits*/ = {}) noexcept {}
  static constexpr Error advance(Side /*from*/, const auto& /*message*/) noexcept { return {}; }
};

using Server = selkies::Server<Conversation>;
using Client = selkies::Client<Conversation>;
using Observer = selkies::Observer<Conversation>;

}  // namespace proto::selkies::vnrit
