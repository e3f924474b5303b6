#pragma once

// Client Info and licensing, which alone have a security header (MS-RDPBCGR 2.2.1.11, 2.2.1.12).

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/rdp/messages/fields.hpp"
#include "proto/rdp/text.hpp"

namespace proto::rdp {

/// Its strings are as on the wire, without their terminators: see `decode`.
struct ClientInfo {
  static constexpr std::uint32_t unicode = 0x10;
  static constexpr std::uint32_t sound_stays_at_server = 0x2000;
  static constexpr std::uint32_t no_sound = 0x8'0000;

  /// Has a mouse and a Windows key, needs no Ctrl+Alt+Del, and logs in by itself.
  std::uint32_t flags = 0x12B | unicode;
  Bytes domain{};
  Bytes username{};
  Bytes password{};
  Bytes shell{};
  Bytes directory{};

  constexpr bool wide() const noexcept { return (flags & unicode) != 0; }
  constexpr Utf8 decode(Bytes string) const noexcept { return Utf8{string, wide()}; }

  static constexpr std::string_view name = "ClientInfo";
  static constexpr Layer layer = Layer::security;
  static constexpr std::uint16_t type = 0x40;
  static constexpr void layout(auto& io, auto& m) {
    io.padding(4);
    io.field("flags", u32le, m.flags);
    const auto length = [&](std::string_view field, Bytes string) {
      const std::size_t size = io.length(field, u16le, string);
      io.require(size <= max_text_units * 2, field, size);
      return size;
    };
    const std::array sizes{length("domain", m.domain), length("username", m.username),
                           length("password", m.password), length("shell", m.shell),
                           length("directory", m.directory)};
    const std::array strings{&m.domain, &m.username, &m.password, &m.shell, &m.directory};
    for (std::size_t i = 0; i < strings.size(); ++i) {
      io.sequence("string", sizes[i], *strings[i]);
      io.padding(m.wide() ? 2 : 1);
    }
    if constexpr (!detail::Parsing<decltype(io)>) {
      // An empty IPv4 address and folder; then a time zone, session, options and cookie of zeros.
      detail::boilerplate(io, {"\2\0\2\0\0\0\2\0\0\0", 10});
      io.padding(172 + 4 + 4 + 2);
    }
  }

  /// The password is left out.
  constexpr void describe(auto& io) const {
    io.show("flags", flags);
    io.show("domain", decode(domain).text());
    io.show("username", decode(username).text());
  }
};

enum class LicenceStep : std::uint8_t {
  request = 0x01,
  platform_challenge = 0x02,
  new_licence = 0x03,
  upgrade = 0x04,
  information = 0x12,
  new_licence_request = 0x13,
  challenge_response = 0x15,
  alert = 0xFF,
};

constexpr std::string_view name_of(LicenceStep step) noexcept {
  switch (step) {
    case LicenceStep::request: return "License Request";
    case LicenceStep::platform_challenge: return "Platform Challenge";
    case LicenceStep::new_licence: return "New License";
    case LicenceStep::upgrade: return "Upgrade License";
    case LicenceStep::information: return "License Information";
    case LicenceStep::new_licence_request: return "New License Request";
    case LicenceStep::challenge_response: return "Platform Challenge Response";
    case LicenceStep::alert: return "Error Alert";
  }
  return {};
}

/// By default, the alert that says that no licence is needed.
struct Licence {
  static constexpr std::uint32_t total_abort = 1;

  LicenceStep step = LicenceStep::alert;
  std::uint32_t code = 7;        ///< Of an alert: 7 is "valid client".
  std::uint32_t transition = 2;  ///< Of an alert: 2 is "carry on".

  constexpr bool aborts() const noexcept {
    return step == LicenceStep::alert && transition == total_abort;
  }
  /// Whether licensing is over, if the server sent this.
  constexpr bool concludes() const noexcept {
    return step == LicenceStep::new_licence || step == LicenceStep::upgrade ||
           (step == LicenceStep::alert && !aborts());
  }

  static constexpr std::string_view name = "Licence";
  static constexpr Layer layer = Layer::security;
  static constexpr std::uint16_t type = 0x80;
  static constexpr void layout(auto& io, auto& m) {
    io.field("step", u8, m.step);
    io.implied("version", u8, 3);
    detail::loosely_sized(io, "size", detail::Biased<u16le, 4>{}, [&] {
      if (m.step == LicenceStep::alert) {
        io.field("code", u32le, m.code);
        io.field("transition", u32le, m.transition);
        if (detail::follows(io, 4)) io.implied("empty-blob", u32le, 4);
      } else if constexpr (!detail::Parsing<decltype(io)>) {
        if (m.step == LicenceStep::new_licence_request) blank_request(io);
      }
    });
  }

 private:
  /// It satisfies a server that, like xrdp, asks only for form's sake.
  static constexpr void blank_request(auto& io) {
    const auto zeros = [&](int blob_type, std::size_t size) {
      io.constant("blob-type", u16le, blob_type);
      io.sized("blob-length", u16le, [&] { io.padding(size); });
    };
    io.constant("key-exchange", u32le, 1);
    io.padding(4 + 32);  // Platform and client random
    zeros(0x02, 72);     // Premaster secret
    zeros(0x0F, 1);      // User
    zeros(0x10, 1);      // Machine
  }
};

}  // namespace proto::rdp
