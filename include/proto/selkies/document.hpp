#pragma once

#include <algorithm>
#include <cstdint>

#include "proto/picture.hpp"
#include "proto/selkies/detail/clipboard_transfer.hpp"
#include "proto/selkies/document_messages.hpp"
#include "proto/selkies/session.hpp"

namespace proto::selkies::document {

/// The rules that span messages: one overload of `advance` for each message that has any.
class Conversation {
 public:
  using FromClient = document::FromClient;
  using FromServer = document::FromServer;

  constexpr explicit Conversation(const Limits& limits = {}) noexcept
      : from_client_{limits.clipboard_bytes}, from_server_{limits.clipboard_bytes} {}

  /// Empty until the server has said.
  constexpr Size resolution() const noexcept { return resolution_; }

  constexpr Error advance(Side /*from*/, const Resolution& m) noexcept {
    resolution_ = {m.width, m.height};
    return {};
  }
  constexpr Error advance(Side /*from*/, const Stripe& m) const noexcept {
    return within("last row", std::int64_t{m.y} + m.height - 1, resolution_.height);
  }
  constexpr Error advance(Side /*from*/, const PointerMove& m) const noexcept {
    const Error error = within("x", m.x, resolution_.width);
    return error ? error : within("y", m.y, resolution_.height);
  }

  constexpr Error advance(Side /*from*/, const Ping& /*m*/) noexcept {
    pinged_ = true;
    return {};
  }
  constexpr Error advance(Side /*from*/, const Pong& /*m*/) const noexcept {
    return pinged_ ? Error{} : Error{Cause::out_of_order};
  }

  constexpr Error advance(Side from, const Clipboard& m) noexcept {
    return clipboard(from).whole(m.data.size());
  }
  constexpr Error advance(Side from, const SetClipboard& m) noexcept {
    return clipboard(from).whole(m.data.size());
  }
  constexpr Error advance(Side from, const ClipboardStart& m) noexcept {
    return clipboard(from).start(m.total);
  }
  constexpr Error advance(Side from, const ClipboardData& m) noexcept {
    return clipboard(from).chunk(m.data.size());
  }
  constexpr Error advance(Side from, const ClipboardFinish& /*m*/) noexcept {
    return clipboard(from).finish();
  }

  static constexpr Error advance(Side /*from*/, const auto& /*m*/) noexcept { return {}; }

 private:
  constexpr selkies::detail::ClipboardTransfer& clipboard(Side from) noexcept {
    return from == Side::client ? from_client_ : from_server_;
  }
  static constexpr Error within(std::string_view field, std::int64_t value, int side) noexcept {
    if (side == 0) return {Cause::out_of_order};
    return value >= 0 && value < side ? Error{} : Error{Cause::out_of_bounds, {}, field, value};
  }

  Size resolution_;
  selkies::detail::ClipboardTransfer from_client_;
  selkies::detail::ClipboardTransfer from_server_;
  bool pinged_ = false;
};

using Server = selkies::Server<Conversation>;
using Client = selkies::Client<Conversation>;
using Observer = selkies::Observer<Conversation>;

/// Turns `Wheel` messages into clicks. A touchpad's small steps add up.
class WheelTravel {
 public:
  static constexpr int units_per_click = 120;
  static constexpr int most_clicks = 64;  ///< For one message, in each direction.

  /// Positive is right and down.
  constexpr Point clicks(const Wheel& m) noexcept {
    return {along(rest_.x, m.dx), along(rest_.y, m.dy)};
  }

 private:
  static constexpr int along(int& rest, std::int64_t delta) noexcept {
    // What was left over one way must not eat into a whole click the other way.
    const std::int64_t travel = delta + (rest * delta < 0 ? 0 : rest);
    rest = static_cast<int>(travel % units_per_click);
    return std::clamp(static_cast<int>(travel / units_per_click), -most_clicks, most_clicks);
  }

  Point rest_;
};

}  // namespace proto::selkies::document
