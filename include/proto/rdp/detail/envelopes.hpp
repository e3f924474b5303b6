#pragma once

// The headers around a message, from the outside in. Each is written around a typed body, and read
// around a `Rest`.

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/rdp/conversation.hpp"

namespace proto::rdp::detail {

struct Rest {
  Bytes bytes{};
  static constexpr void layout(auto& io, auto& m) { io.rest("body", m.bytes); }
};

inline constexpr std::uint8_t tpkt_version = 3;

template <class Body = Rest>
struct Tpkt {
  Body body{};

  static constexpr std::string_view name = "TPKT";
  static constexpr void layout(auto& io, auto& m) {
    io.constant("version", u8, tpkt_version);
    io.padding(1);
    io.sized("length", Biased<u16, 4>{}, [&] { Body::layout(io, m.body); });
  }
};

template <class Body = Rest>
struct X224Data {
  Body body{};

  static constexpr std::string_view name = "X.224 Data";
  static constexpr std::uint8_t type = 0xF0;
  static constexpr void layout(auto& io, auto& m) {
    io.constant("length-indicator", u8, 2);
    io.constant("code", u8, type);
    io.constant("end-of-unit", u8, 0x80);
    Body::layout(io, m.body);
  }
};

constexpr std::uint8_t send_data_type(Side from) noexcept { return from == Side::client ? 25 : 26; }

template <class Body = Rest>
struct SendData {
  Side from{};
  std::uint16_t user = 0;
  std::uint16_t channel = 0;
  Body body{};

  static constexpr std::string_view name = "MCS Send Data";
  static constexpr void layout(auto& io, auto& m) {
    io.implied("type", u8, send_data_type(m.from) << 2);
    io.field("initiator", user_id, m.user);
    io.field("channel", u16, m.channel);
    io.implied("priority-and-segmentation", u8, 0x70);
    per_sized(io, "length", [&] { Body::layout(io, m.body); });
  }
};

template <class Body = Rest>
struct Secured {
  static constexpr std::uint16_t encrypted = 0x08;

  std::uint16_t flags = 0;
  Body body{};

  static constexpr std::string_view name = "Security Header";
  static constexpr void layout(auto& io, auto& m) {
    io.field("flags", u16le, m.flags);
    io.padding(2);
    Body::layout(io, m.body);
  }
};

template <class Body = Rest>
struct ShareControl {
  std::uint8_t type = 0;
  std::uint16_t source = 0;
  Body body{};

  static constexpr std::string_view name = "Share Control Header";
  static constexpr void layout(auto& io, auto& m) {
    io.sized("total-length", Biased<u16le, 2>{}, [&] {
      io.derive(m.type, io.implied("type", u16le, 0x10 | m.type) & 0xF);
      if (follows(io, 2)) io.field("source", u16le, m.source);
      Body::layout(io, m.body);
    });
  }
};

template <class Body = Rest>
struct ShareData {
  static constexpr std::uint8_t control_type = 7;
  static constexpr std::uint8_t compressed = 0x20;

  std::uint32_t share = 0;
  std::uint8_t type = 0;
  std::uint8_t compression = 0;
  Body body{};

  static constexpr std::string_view name = "Share Data Header";
  static constexpr void layout(auto& io, auto& m) {
    io.field("share-id", u32le, m.share);
    io.padding(1);
    io.implied("stream", u8, 1);
    loosely_sized(io, "uncompressed-length", u16le, [&] {
      io.field("type", u8, m.type);
      io.field("compression", u8, m.compression);
      io.padding(2);
      Body::layout(io, m.body);
    });
  }
};

template <class Body = Rest>
struct InputEvents {
  std::uint16_t count = 1;
  Body body{};

  static constexpr std::string_view name = "Input";
  static constexpr Layer layer = Layer::data;
  static constexpr std::uint8_t type = 28;
  static constexpr void layout(auto& io, auto& m) {
    io.field("number-of-events", u16le, m.count);
    io.padding(2);
    Body::layout(io, m.body);
  }
};

template <class Body = Rest>
struct SlowEvent {
  static constexpr std::size_t size = 12;

  std::uint16_t type = 0;
  Body body{};

  static constexpr std::string_view name = "Input Event";
  static constexpr void layout(auto& io, auto& m) {
    io.padding(4);
    io.field("type", u16le, m.type);
    Body::layout(io, m.body);
  }
};

/// A message as the fast path spells it.
template <class M>
struct Fast {
  M message{};

  static constexpr std::string_view name = M::name;
  static constexpr void layout(auto& io, auto& m) { M::fast_layout(io, m.message); }
};

/// A whole fast-path packet. From a client, `count` events follow; from a server, updates.
template <class Body = Rest>
struct FastPath {
  Side from{};
  std::uint8_t count = 1;
  Body body{};

  static constexpr std::string_view name = "Fast Path";
  static constexpr void layout(auto& io, auto& m) {
    const auto header = io.implied("header", u8, m.count << 2);
    io.require((header & 0x83) == 0, "header", header);  // Neither encrypted nor another action.
    io.derive(m.count, header >> 2 & 0xF);
    const auto fields = [&] {
      if (m.count == 0 && m.from == Side::client) io.field("number-of-events", u8, m.count);
      Body::layout(io, m.body);
    };
    if (Parsing<decltype(io)> ? !short_length_follows(io) : m.from == Side::server) {
      return io.sized("length", Biased<u16, 0x8003>{}, fields);
    }
    io.sized("length", Biased<u8, 2>{}, fields);
  }
};

struct FastUpdate {
  enum Type : std::uint8_t {
    orders = 0,
    bitmap = 1,
    no_cursor = 5,
    default_cursor = 6,
    cursor_shape = 11
  };

  std::uint8_t header = 0;
  std::uint8_t compression = 0;
  Bytes data{};

  constexpr std::uint8_t type() const noexcept { return header & 0xF; }
  /// Neither a fragment nor compressed.
  constexpr bool readable() const noexcept {
    return (header & 0x30) == 0 && (compression & ShareData<>::compressed) == 0;
  }

  static constexpr std::string_view name = "Fast-Path Update";
  static constexpr void layout(auto& io, auto& m) {
    io.field("header", u8, m.header);
    if ((m.header & 0x80) != 0) io.field("compression", u8, m.compression);
    io.sequence("data", io.length("size", u16le, m.data), m.data);
  }
};

/// One update that is written on the fast path.
template <class M>
struct FastOutput {
  const M& message;

  static constexpr void layout(wire::Serialiser& io, const FastOutput& m) {
    if constexpr (OneOf<M, SystemCursor>) {
      io.constant("header", u8,
                  m.message.visible ? FastUpdate::default_cursor : FastUpdate::no_cursor);
      io.padding(2);
    } else {
      io.constant("header", u8,
                  OneOf<M, BitmapUpdate> ? FastUpdate::bitmap
                  : OneOf<M, ScreenCopy> ? FastUpdate::orders
                                         : FastUpdate::cursor_shape);
      io.sized("size", u16le, [&] { M::fast_layout(io, m.message); });
    }
  }
};

/// A message of `drdynvc`, which is always one whole chunk.
template <class Body>
struct WholeChunk {
  const Body& body;

  static constexpr void layout(wire::Serialiser& io, const WholeChunk& m) {
    io.field("length", u32le, wire::size_of(m.body));
    io.constant("flags", u32le, Chunk::first | Chunk::last);
    io.field({}, m.body);
  }
};

/// The size of the message of CredSSP that `bytes` start with.
constexpr Result<std::size_t> credssp_size(Bytes bytes) noexcept {
  wire::Reader in{bytes};
  const std::uint8_t tag = in.read(u8);
  if (in && tag != der::sequence) return Error{Cause::invalid_value, CredSsp::name, "tag", tag};
  std::size_t size = in.read(u8);
  if (size == 0x80 || size > 0x82)
    return Error{Cause::over_limit, CredSsp::name, "length", static_cast<std::int64_t>(size)};
  if (size > 0x80) size = size == 0x81 ? in.read(u8) : in.read(u16);
  if (!in) return in.error();
  return {in.position() + size, in.position()};
}

/// The size of the TPKT or fast-path packet that `bytes` start with.
constexpr Result<std::size_t> packet_size(Bytes bytes) noexcept {
  wire::Reader in{bytes};
  const std::uint8_t first = in.read(u8);
  if (first != tpkt_version && (first & 3) != 0) {
    return Error{Cause::invalid_value, Tpkt<>::name, "version", first};
  }
  std::size_t size = in.read(u8);
  if (first == tpkt_version) {
    size = in.read(u16);
  } else if (size >= 0x80) {
    size = (size & 0x7F) << 8 | in.read(u8);
  }
  if (!in) return in.error();
  if (size < in.position()) {
    return Error{Cause::bad_length, Tpkt<>::name, "length", static_cast<std::int64_t>(size)};
  }
  return {size, in.position()};
}

/// `message` within all its headers. It can only be written.
template <class M>
struct Packet {
  const Conversation& conversation;
  Side from;
  const M& message;

  static constexpr std::string_view name = M::name;
  static constexpr void layout(auto& io, auto& m) { m.write(io, m.message); }

 private:
  constexpr std::uint16_t user() const noexcept {
    return from == Side::client ? conversation.user() : server_user;
  }

  template <class Body>
  constexpr void send_data(wire::Serialiser& io, std::uint16_t channel, const Body& body) const {
    io.field({}, Tpkt<X224Data<SendData<Body>>>{{{from, user(), channel, body}}});
  }

  template <class Body>
  constexpr void write(wire::Serialiser& io, const Body& body) const {
    const std::uint16_t main = conversation.io_channel();
    if constexpr (OneOf<Body, BitmapUpdate, ScreenCopy, CursorImage, SystemCursor>) {
      if (conversation.capabilities(Side::server).fast_path_output &&
          conversation.capabilities(Side::client).fast_path_output) {
        return io.field({}, FastPath<FastOutput<Body>>{from, 0, {body}});
      }
    }
    if constexpr (Body::layer == Layer::nla) {
      io.field({}, body);
    } else if constexpr (Body::layer == Layer::channel) {
      send_data(io, conversation.channel_id(dynamic_carrier), WholeChunk<Body>{body});
    } else if constexpr (Body::layer == Layer::x224) {
      io.field({}, Tpkt<Body>{body});
    } else if constexpr (Body::layer == Layer::mcs) {
      io.field({}, Tpkt<X224Data<Body>>{{body}});
    } else if constexpr (Body::layer == Layer::security) {
      send_data(io, main, Secured<Body>{Body::type, body});
    } else if constexpr (Body::layer == Layer::control) {
      send_data(io, main, ShareControl<Body>{Body::type, user(), body});
    } else if constexpr (Body::layer == Layer::data) {
      const ShareData<Body> data{conversation.share(), Body::type, 0, body};
      send_data(io, main, ShareControl<ShareData<Body>>{data.control_type, user(), data});
    } else if (conversation.capabilities(Side::client).fast_path_input) {
      io.field({}, FastPath<Fast<Body>>{from, 1, {body}});
    } else {
      write(io, InputEvents<SlowEvent<Body>>{1, {Body::type, body}});
    }
  }

  constexpr void write(wire::Serialiser& io, const ChannelMessage& whole) const {
    Bytes left = whole.data;
    if (const DynamicChannel* dynamic = conversation.dynamic_channel(whole.channel)) {
      const std::uint16_t carrier = conversation.channel_id(dynamic_carrier);
      do {
        const Bytes data = up_to(left, DynamicData::max_size);
        const bool begins = left.size() == whole.data.size() && data.size() < left.size();
        const DynamicData part{begins, dynamic->id,
                               static_cast<std::uint32_t>(begins ? left.size() : 0), data};
        send_data(io, carrier, WholeChunk<DynamicData>{part});
        left = left.subspan(data.size());
      } while (!left.empty());
      return;
    }
    do {
      const Bytes data = up_to(left, Chunk::max_size);
      const unsigned flags = bit_if(left.size() == whole.data.size(), Chunk::first) |
                             bit_if(left.size() == data.size(), Chunk::last);
      send_data(io, whole.channel,
                Chunk{static_cast<std::uint32_t>(whole.data.size()), flags, data});
      left = left.subspan(data.size());
    } while (!left.empty());
  }
};

}  // namespace proto::rdp::detail
