#pragma once

// The clipboard channel, as far as text needs it (MS-RDPECLIP).

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <variant>

#include "proto/rdp/channels/session.hpp"
#include "proto/rdp/messages/fields.hpp"

namespace proto::rdp::clipboard {

inline constexpr std::string_view channel_name = "cliprdr";
/// UTF-16, with CR LF at a line's end and a final NUL: see `to_utf16` and `write_utf8`.
inline constexpr std::uint32_t text_format = 13;
inline constexpr std::size_t header_size = 8;

namespace detail {

constexpr void pdu(auto& io, std::uint16_t type, auto fields) {
  io.constant("msgType", u16le, type);
  io.padding(2);
  io.sized("dataLen", u32le, fields);
}

constexpr void response(auto& io, std::uint16_t type, auto& ok, auto fields) {
  io.constant("msgType", u16le, type);
  io.derive(ok, io.implied("msgFlags", u16le, ok ? 1 : 2) == 1);
  io.sized("dataLen", u32le, fields);
}

}  // namespace detail

/// Such as those about files and locks.
struct Unknown {
  std::uint16_t type = 0;

  static constexpr std::string_view name = "Unknown";
  static constexpr void layout(auto& io, auto& m) {
    io.field("msgType", u16le, m.type);
    io.padding(header_size - 2);
  }
};

struct Capabilities {
  bool long_names = true;

  static constexpr std::string_view name = "ClipboardCapabilities";
  static constexpr std::uint16_t type = 7;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] {
      io.implied("cCapabilitiesSets", u32le, 1);
      io.constant("capabilitySetType", u16le, 1);
      io.implied("lengthCapability", u16le, 12);
      io.implied("version", u32le, 2);
      rdp::detail::derive_flag(io, m.long_names,
                               io.implied("generalFlags", u32le, m.long_names ? 2 : 0), 2);
    });
  }
};

/// The server sends it after its capabilities. The client then sends its own, and its list.
struct MonitorReady {
  static constexpr std::string_view name = "MonitorReady";
  static constexpr std::uint16_t type = 1;
  static constexpr void layout(auto& io, auto& /*m*/) {
    detail::pdu(io, type, [] {});
  }
};

/// The sender's clipboard has changed.
struct FormatList {
  bool has_text = false;
  bool long_names = true;  ///< It must be what the conversation has agreed.

  static constexpr std::string_view name = "FormatList";
  static constexpr std::uint16_t type = 2;
  static constexpr void layout(auto& io, auto& m) {
    constexpr std::size_t short_name = 32;
    detail::pdu(io, type, [&] {
      if constexpr (rdp::detail::Parsing<decltype(io)>) {
        while (io && rdp::detail::follows(io, 6)) {
          m.has_text |= io.read(u32le) == text_format;
          if (!m.long_names) io.padding(short_name);
          while (m.long_names && io.read(u16le) != 0) {
          }
        }
      } else if (m.has_text) {
        io.constant("formatId", u32le, text_format);
        io.padding(m.long_names ? 2 : short_name);
      }
    });
  }
  constexpr void describe(auto& io) const { io.show("has-text", has_text); }
};

struct FormatListResponse {
  bool ok = true;

  static constexpr std::string_view name = "FormatListResponse";
  static constexpr std::uint16_t type = 3;
  static constexpr void layout(auto& io, auto& m) {
    detail::response(io, type, m.ok, [] {});
  }
};

struct DataRequest {
  std::uint32_t format = text_format;

  static constexpr std::string_view name = "FormatDataRequest";
  static constexpr std::uint16_t type = 4;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] { io.field("requestedFormatId", u32le, m.format); });
  }
};

struct DataResponse {
  bool ok = false;
  Bytes data{};

  static constexpr std::string_view name = "FormatDataResponse";
  static constexpr std::uint16_t type = 5;
  static constexpr void layout(auto& io, auto& m) {
    detail::response(io, type, m.ok, [&] { io.rest("data", m.data); });
  }
};

class Conversation {
 public:
  using Message = std::variant<Unknown, Capabilities, MonitorReady, FormatList, FormatListResponse,
                               DataRequest, DataResponse>;

  constexpr bool long_names() const noexcept { return long_names_[0] && long_names_[1]; }
  /// Whether the client has sent its first list, after which the server may send one.
  constexpr bool running() const noexcept { return running_; }
  /// Whether that side has asked for data, and has yet to get it.
  constexpr bool awaits_data(Side side) const noexcept { return requests_[index_of(side)] > 0; }

  constexpr Result<Message> parse(Side /*from*/, Bytes bytes) const noexcept {
    return rdp::detail::parse_by_type(Message{FormatList{false, long_names()}},
                                      wire::Reader{bytes}.read(u16le), bytes);
  }

  template <class M>
  constexpr Error check(Side from, const M& /*message*/) const noexcept {
    using proto::detail::OneOf;
    const bool in_order = OneOf<M, MonitorReady>   ? from == Side::server && !ready_
                          : OneOf<M, DataResponse> ? awaits_data(opposite(from))
                          : from == Side::client   ? ready_
                                                   : running_ || OneOf<M, Capabilities>;
    return in_order ? Error{} : Error{Cause::out_of_order, M::name};
  }

  constexpr void apply(Side /*from*/, const auto& /*message*/) noexcept {}
  constexpr void apply(Side from, const Capabilities& m) noexcept {
    long_names_[index_of(from)] = m.long_names;
  }
  constexpr void apply(Side /*from*/, const MonitorReady& /*m*/) noexcept { ready_ = true; }
  constexpr void apply(Side /*from*/, const FormatList& /*m*/) noexcept { running_ = true; }
  constexpr void apply(Side from, const DataRequest& /*m*/) noexcept {
    ++requests_[index_of(from)];
  }
  constexpr void apply(Side from, const DataResponse& /*m*/) noexcept {
    --requests_[index_of(opposite(from))];
  }

 private:
  std::array<bool, 2> long_names_{};
  std::array<std::size_t, 2> requests_{};
  bool ready_ = false;
  bool running_ = false;
};

using Message = Conversation::Message;
using Server = ChannelSession<Conversation, Side::server>;
using Client = ChannelSession<Conversation, Side::client>;
using Observer = ChannelObserver<Conversation>;

}  // namespace proto::rdp::clipboard
