#pragma once

// The exchange of basic settings: GCC's blocks within MCS's connect messages (MS-RDPBCGR 2.2.1.3
// and 2.2.1.4).

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/picture.hpp"
#include "proto/rdp/messages/fields.hpp"
#include "proto/rdp/text.hpp"

namespace proto::rdp {

inline constexpr std::size_t max_channels = 31;

struct ChannelDefinition {
  std::array<std::uint8_t, 8> padded_name{};
  std::uint32_t options = 0x8000'0000;  ///< "Initialised".

  constexpr Text name() const noexcept {
    std::size_t size = 0;
    while (size < padded_name.size() && padded_name[size] != 0) ++size;
    return Text{Bytes{padded_name}.first(size)};
  }

  static constexpr void layout(auto& io, auto& m) {
    io.field("name", m.padded_name);
    io.field("options", u32le, m.options);
  }
  constexpr void describe(auto& io) const {
    io.show("name", name());
    io.show("options", options);
  }
};

namespace detail {

using namespace std::string_view_literals;

inline constexpr std::uint32_t rdp_5_version = 0x0008'0004;
inline constexpr std::string_view t124_identifier = "\0\5\0\x14\x7C\0\1"sv;

/// A BER value that is written as `content`, and skipped when read.
constexpr void ber_ignored(auto& io, std::string_view name, int tag, std::string_view content) {
  io.constant(name, u8, tag);
  if constexpr (Parsing<decltype(io)>) {
    ber_sized(io, name, [] {});
  } else {
    io.sized(name, u8, [&] { boilerplate(io, content); });
  }
}

/// T.125's eight limits. No RDP peer acts on them.
constexpr void domain_parameters(auto& io, std::string_view integers) {
  ber_ignored(io, "domain-parameters", 0x30, integers);
}
inline constexpr std::string_view usual_domain =
    "\2\1\x22\2\1\3\2\1\0\2\1\1\2\1\0\2\1\1\2\3\0\xFF\xF8\2\1\2"sv;
inline constexpr std::string_view least_domain =
    "\2\1\1\2\1\1\2\1\1\2\1\1\2\1\0\2\1\1\2\2\4\x20\2\1\2"sv;
inline constexpr std::string_view greatest_domain =
    "\2\3\0\xFF\xFF\2\3\0\xFC\x17\2\3\0\xFF\xFF\2\1\1\2\1\0\2\1\1\2\3\0\xFF\xFF\2\1\2"sv;

}  // namespace detail

struct ConnectInitial {
  Size size{};
  std::uint32_t keyboard_layout = 0x409;
  std::array<std::uint8_t, 32> client_name{};  ///< UTF-16: see `Utf8`.
  std::uint32_t selected_protocol = 0;
  std::uint32_t encryption_methods = 0;
  wire::List<ChannelDefinition> channels{};
  bool graphics_pipeline = false;

  static constexpr std::string_view name = "ConnectInitial";
  static constexpr Layer layer = Layer::mcs;
  static constexpr std::uint8_t type = 0x7F >> 2;
  static constexpr void layout(auto& io, auto& m) {
    using namespace detail;
    io.constant("type", u16, 0x7F65);
    ber_sized(io, "length", [&] {
      ber_ignored(io, "calling-domain", 4, "\1");
      ber_ignored(io, "called-domain", 4, "\1");
      ber_ignored(io, "upward", 1, "\xFF");
      for (const auto limits : {usual_domain, least_domain, greatest_domain}) {
        domain_parameters(io, limits);
      }
      io.constant("user-data", u8, 4);
      ber_sized(io, "user-data", [&] {
        boilerplate(io, t124_identifier);
        per_sized(io, "connect-pdu", [&] {
          boilerplate(io, "\0\x08\0\x10\0\1\xC0\0"sv);
          io.constant("h221-key", u32, 0x4475'6361);  // "Duca"
          per_sized(io, "settings", [&] { settings(io, m); });
        });
      });
    });
  }

  constexpr void describe(auto& io) const {
    io.show("width", size.width);
    io.show("height", size.height);
    io.show("keyboard-layout", keyboard_layout);
    io.show("client-name", Utf8{client_name}.text());
    io.show("encryption-methods", encryption_methods);
    io.show("channels", channels);
  }

 private:
  static constexpr void settings(auto& io, auto& m) {
    const auto security = [&] {
      io.field("encryption-methods", u32le, m.encryption_methods);
      io.padding(4);
    };
    const auto network = [&] {
      const std::size_t count = io.length("channel-count", u32le, m.channels);
      io.require(count <= max_channels, "channel-count", count);
      io.sequence("channels", count, m.channels);
    };
    detail::blocks(io, SIZE_MAX, detail::Block{0xC001, [&] { core(io, m); }},
                   detail::Block{0xC002, security}, detail::Block{0xC003, network});
  }

  static constexpr void core(auto& io, auto& m) {
    io.implied("version", u32le, detail::rdp_5_version);
    io.field("width", u16le, m.size.width);
    io.field("height", u16le, m.size.height);
    io.implied("color-depth", u16le, 0xCA01);
    io.implied("sas-sequence", u16le, 0xAA03);
    io.field("keyboard-layout", u32le, m.keyboard_layout);
    io.implied("build", u32le, 2600);
    io.field("client-name", m.client_name);
    io.implied("keyboard-type", u32le, 4);
    io.padding(4);
    io.implied("function-keys", u32le, 12);
    io.padding(64);
    if (!detail::follows(io, 84)) return;
    io.implied("post-beta-2-color-depth", u16le, 0xCA01);
    io.implied("product-id", u16le, 1);
    io.padding(4);
    io.implied("high-color-depth", u16le, 24);
    io.implied("supported-color-depths", u16le, 0x9);  // 24 and 32
    // It takes ErrorInfo, and wants 32 bits.
    constexpr unsigned graphics = 0x100;
    const auto early = io.implied("early-capabilities", u16le,
                                  0x3 | detail::bit_if(m.graphics_pipeline, graphics));
    detail::derive_flag(io, m.graphics_pipeline, early, graphics);
    io.padding(66);
    io.field("selected-protocol", u32le, m.selected_protocol);
  }
};

struct ConnectResponse {
  std::uint8_t result = 0;  ///< 0 is success.
  std::uint32_t requested_protocols = 0;
  std::uint32_t encryption_method = 0;
  std::uint32_t encryption_level = 0;
  std::uint16_t io_channel = 0;
  wire::List<std::uint16_t, u16le> channels{};  ///< In the order of the client's definitions.

  constexpr bool encrypts() const noexcept {
    return encryption_method != 0 || encryption_level != 0;
  }

  static constexpr std::string_view name = "ConnectResponse";
  static constexpr Layer layer = Layer::mcs;
  static constexpr std::uint8_t type = 0x7F >> 2;
  static constexpr void layout(auto& io, auto& m) {
    using namespace detail;
    io.constant("type", u16, 0x7F66);
    ber_sized(io, "length", [&] {
      io.constant("result", u16, 0x0A01);
      io.field("result", u8, m.result);
      if (m.result != 0) return;
      ber_ignored(io, "connect-id", 2, "\0"sv);
      domain_parameters(io, usual_domain);
      io.constant("user-data", u8, 4);
      ber_sized(io, "user-data", [&] {
        boilerplate(io, t124_identifier);
        // Servers send 42 whatever the length, and rdesktop counts on its taking one byte.
        if (io.implied("connect-pdu", u8, 42) >= 0x80) io.padding(1);
        boilerplate(io, "\x14\x76\x0A\1\1\0\1\xC0\0"sv);
        io.constant("h221-key", u32, 0x4D63'446E);  // "McDn"
        per_sized(io, "settings", [&] { settings(io, m); });
      });
    });
  }

 private:
  static constexpr void settings(auto& io, auto& m) {
    const auto core = [&] {
      io.implied("version", u32le, detail::rdp_5_version);
      if (detail::follows(io, 4)) io.field("requested-protocols", u32le, m.requested_protocols);
    };
    const auto network = [&] {
      io.field("io-channel", u16le, m.io_channel);
      const std::size_t count = io.length("channel-count", u16le, m.channels);
      io.require(count <= max_channels, "channel-count", count);
      io.sequence("channels", count, m.channels);
      if (count % 2 != 0 && detail::follows(io, 2)) io.padding(2);
    };
    const auto security = [&] {
      io.field("encryption-method", u32le, m.encryption_method);
      io.field("encryption-level", u32le, m.encryption_level);
    };
    detail::blocks(io, SIZE_MAX, detail::Block{0x0C01, core}, detail::Block{0x0C03, network},
                   detail::Block{0x0C02, security});
  }
};

}  // namespace proto::rdp
