#pragma once

// The exchange of capabilities and what completes it (MS-RDPBCGR 2.2.1.13 to 2.2.1.22, 2.2.7).

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/picture.hpp"
#include "proto/rdp/messages/fields.hpp"

namespace proto::rdp {

/// The MCS user that a server speaks as.
inline constexpr std::uint16_t server_user = 1002;

/// What matters here of either side's capability sets. Ours offer no caches or codecs.
struct Capabilities {
  Size size{};
  std::uint16_t bits_per_pixel = 32;
  bool resizable = false;
  bool fast_path_input = false;
  std::uint16_t cursor_slots = 0;  ///< For cursors of any depth. With none, send no `CursorImage`.
  bool fast_path_output = false;
  bool surface_commands = false;
  bool screen_copy = false;

  constexpr void describe(auto& io) const {
    io.show("width", size.width);
    io.show("height", size.height);
    io.show("bits-per-pixel", bits_per_pixel);
    io.show("resizable", resizable);
    io.show("fast-path-input", fast_path_input);
    io.show("cursor-slots", cursor_slots);
    io.show("fast-path-output", fast_path_output);
    io.show("surface-commands", surface_commands);
    io.show("screen-copy", screen_copy);
  }
};

namespace detail {

constexpr void general_set(auto& io, auto& m, bool of_server) {
  io.padding(4);
  io.implied("protocol-version", u16le, 0x200);
  io.padding(4);
  // Long credentials. With no flag at all rdesktop falls back to RDP 4, which has no alpha cursor.
  constexpr unsigned fast_path = 0x1;
  // FreeRDP's servers leave a bitmap's compression header out of its length, so it is declined.
  constexpr unsigned no_compression_header = 0x400;
  const auto flags = io.implied(
      "extra-flags", u16le, 0x4 | bit_if(m.fast_path_output, fast_path | no_compression_header));
  derive_flag(io, m.fast_path_output, flags, fast_path);
  io.padding(6);
  if (!follows(io, 2)) return;
  io.implied("refresh-rect", u8, of_server);
  io.implied("suppress-output", u8, of_server);
}

constexpr void bitmap_set(auto& io, auto& m) {
  io.field("bits-per-pixel", u16le, m.bits_per_pixel);
  boilerplate(io, {"\1\0\1\0\1\0", 6});  // Takes 1, 4 and 8 bits.
  io.field("width", u16le, m.size.width);
  io.field("height", u16le, m.size.height);
  io.padding(2);
  io.field("desktop-resize", u16le, m.resizable);
  io.implied("compression", u16le, 1);
  io.padding(2);
  io.implied("multiple-rectangles", u16le, 1);
  io.padding(2);
}

constexpr void order_set(auto& io, auto& m) {
  io.padding(20);
  io.implied("save-x-granularity", u16le, 1);
  io.implied("save-y-granularity", u16le, 20);
  io.padding(2);
  io.implied("order-level", u16le, 1);
  io.padding(2);
  io.implied("order-flags", u16le, 0x0A);  // The two that are mandatory.
  io.padding(2);
  io.field("screen-copy", u8, m.screen_copy);
  io.padding(49);
}

constexpr void pointer_set(auto& io, auto& m) {
  io.implied("color-pointers", u16le, 1);
  io.implied("color-pointer-cache", u16le, m.cursor_slots);
  if (follows(io, 2)) io.field("pointer-cache", u16le, m.cursor_slots);
}

constexpr void input_set(auto& io, auto& m) {
  constexpr unsigned fast_path = 0x08 | 0x20;
  constexpr unsigned always = 0x115;  // Scancodes, more buttons, Unicode and the sideways wheel.
  const auto flags =
      io.implied("input-flags", u16le, always | bit_if(m.fast_path_input, fast_path));
  derive_flag(io, m.fast_path_input, flags, fast_path);
  if (follows(io, 82)) io.padding(82);
}

/// The tail that Demand Active and Confirm Active share.
constexpr void capability_sets(auto& io, auto& m, bool of_server) {
  constexpr bool parsing = Parsing<decltype(io)>;
  const auto zeros = [&](std::size_t size) {
    return [&io, size] { io.padding(parsing ? 0 : size); };
  };
  // Sets that a client must send even if it has none of what they describe: bitmap cache, sound,
  // brush, glyph cache and offscreen cache.
  const auto client_sets = [&] {
    blocks(io, 0, Block{4, zeros(36)}, Block{12, zeros(4)}, Block{15, zeros(4)},
           Block{16, zeros(48)}, Block{17, zeros(8)});
  };
  const Block surface_set{28, [&] {
                            constexpr unsigned set_bits = 0x02;
                            constexpr unsigned stream_bits = 0x40;
                            const auto flags =
                                io.implied("commands", u32le, set_bits | stream_bits);
                            derive_flag(io, m.surface_commands, flags, set_bits | stream_bits);
                            io.padding(4);
                          }};
  // A surface command may hold the whole screen, in fragments.
  const Block fragment_set{26, [&] { io.implied("max-request-size", u32le, 1U << 27); }};
  const auto sets = [&] {
    const std::size_t count = io.implied("number-of-capabilities", u16le,
                                         (of_server ? 6 : 11) + (m.surface_commands ? 2 : 0));
    io.padding(2);
    const auto usual_sets_and = [&](const auto&... more) {
      blocks(io, count, Block{1, [&] { general_set(io, m, of_server); }},
             Block{2, [&] { bitmap_set(io, m); }}, Block{3, [&] { order_set(io, m); }},
             Block{8, [&] { pointer_set(io, m); }}, Block{13, [&] { input_set(io, m); }},
             Block{20, zeros(4)},  // Virtual channels: uncompressed, in chunks of 1600 bytes.
             more...);
    };
    parsing || m.surface_commands ? usual_sets_and(fragment_set, surface_set) : usual_sets_and();
    if (!of_server) client_sets();
  };
  const std::size_t source = io.implied("source-length", u16le, 4);
  // The length of the sets stands before the source's name, which it does not count.
  loosely_sized(io, "capabilities-length", Biased<u16le, -4>{}, [&] {
    parsing ? io.padding(source) : boilerplate(io, {"RDP\0", 4});
    sets();
  });
}

}  // namespace detail

struct DemandActive {
  std::uint32_t share = 0;
  Capabilities capabilities{};

  static constexpr std::string_view name = "DemandActive";
  static constexpr Layer layer = Layer::control;
  static constexpr std::uint8_t type = 1;
  static constexpr void layout(auto& io, auto& m) {
    io.field("share-id", u32le, m.share);
    detail::capability_sets(io, m.capabilities, true);
    if (detail::follows(io, 4)) io.padding(4);
  }
  constexpr void describe(auto& io) const { capabilities.describe(io); }
};

struct ConfirmActive {
  std::uint32_t share = 0;
  Capabilities capabilities{};

  static constexpr std::string_view name = "ConfirmActive";
  static constexpr Layer layer = Layer::control;
  static constexpr std::uint8_t type = 3;
  static constexpr void layout(auto& io, auto& m) {
    io.field("share-id", u32le, m.share);
    io.implied("originator", u16le, server_user);
    detail::capability_sets(io, m.capabilities, false);
  }
  constexpr void describe(auto& io) const { capabilities.describe(io); }
};

struct DeactivateAll {
  std::uint32_t share = 0;

  static constexpr std::string_view name = "DeactivateAll";
  static constexpr Layer layer = Layer::control;
  static constexpr std::uint8_t type = 6;
  static constexpr void layout(auto& io, auto& m) {
    if (!detail::follows(io, 7)) return;
    io.field("share-id", u32le, m.share);
    detail::boilerplate(io, {"\1\0\0", 3});  // An empty name.
  }
};

struct Synchronize {
  std::uint16_t target = 0;

  static constexpr std::string_view name = "Synchronize";
  static constexpr Layer layer = Layer::data;
  static constexpr std::uint8_t type = 31;
  static constexpr void layout(auto& io, auto& m) {
    io.implied("message-type", u16le, 1);
    io.field("target-user", u16le, m.target);
  }
};

enum class Action : std::uint16_t { request = 1, granted, detach, cooperate };

constexpr std::string_view name_of(Action action) noexcept {
  switch (action) {
    case Action::request: return "request control";
    case Action::granted: return "granted control";
    case Action::detach: return "detach";
    case Action::cooperate: return "cooperate";
  }
  return {};
}

struct Control {
  Action action = Action::cooperate;
  std::uint16_t grantee = 0;
  std::uint32_t granter = 0;

  static constexpr std::string_view name = "Control";
  static constexpr Layer layer = Layer::data;
  static constexpr std::uint8_t type = 20;
  static constexpr void layout(auto& io, auto& m) {
    io.field("action", u16le, m.action);
    io.field("grant-id", u16le, m.grantee);
    io.field("control-id", u32le, m.granter);
  }
};

struct FontList {
  static constexpr std::string_view name = "FontList";
  static constexpr Layer layer = Layer::data;
  static constexpr std::uint8_t type = 39;
  static constexpr void layout(auto& io, auto& /*m*/) {
    detail::boilerplate(io, {"\0\0\0\0\3\0\x32\0", 8});  // First and last of no entries.
  }
};

struct FontMap {
  static constexpr std::string_view name = "FontMap";
  static constexpr Layer layer = Layer::data;
  static constexpr std::uint8_t type = 40;
  static constexpr void layout(auto& io, auto& /*m*/) {
    if (detail::follows(io, 8)) detail::boilerplate(io, {"\0\0\0\0\3\0\4\0", 8});
  }
};

enum class ErrorCode : std::uint32_t {
  none = 0,
  disconnected_by_administrator = 1,
  logged_off_by_administrator = 2,
  idle_timeout = 3,
  login_timeout = 4,
  replaced = 5,
  out_of_memory = 6,
  denied = 7,
  insufficient_privileges = 9,
  fresh_credentials_required = 10,
  disconnected_by_user = 11,
  logged_off_by_user = 12,
};

constexpr std::string_view name_of(ErrorCode code) noexcept {
  switch (code) {
    case ErrorCode::none: return "no error";
    case ErrorCode::disconnected_by_administrator: return "disconnected by an administrator";
    case ErrorCode::logged_off_by_administrator: return "logged off by an administrator";
    case ErrorCode::idle_timeout: return "idle for too long";
    case ErrorCode::login_timeout: return "the session's time is up";
    case ErrorCode::replaced: return "replaced by another connection";
    case ErrorCode::out_of_memory: return "the server is out of memory";
    case ErrorCode::denied: return "the server denied the connection";
    case ErrorCode::insufficient_privileges: return "access denied";
    case ErrorCode::fresh_credentials_required: return "saved credentials are not accepted";
    case ErrorCode::disconnected_by_user: return "disconnected by the user";
    case ErrorCode::logged_off_by_user: return "logged off by the user";
  }
  return {};
}

/// Why the server is about to disconnect.
struct ErrorInfo {
  ErrorCode code{};

  static constexpr std::string_view name = "ErrorInfo";
  static constexpr Layer layer = Layer::data;
  static constexpr std::uint8_t type = 47;
  static constexpr void layout(auto& io, auto& m) { io.field("code", u32le, m.code); }
};

/// The client would like to leave.
struct ShutdownRequest {
  static constexpr std::string_view name = "ShutdownRequest";
  static constexpr Layer layer = Layer::data;
  static constexpr std::uint8_t type = 36;
  static constexpr void layout(auto& /*io*/, auto& /*m*/) {}
};

}  // namespace proto::rdp
