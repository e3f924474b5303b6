#pragma once

// The graphics pipeline, as far as a server with one surface needs it (MS-RDPEGFX). What a server
// sends goes through `Compressor`, which takes any number of whole messages at once.

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <variant>

#include "proto/picture.hpp"
#include "proto/rdp/channels/session.hpp"
#include "proto/rdp/messages/fields.hpp"

namespace proto::rdp::graphics {

inline constexpr std::string_view channel_name = "Microsoft::Windows::RDS::Graphics";
inline constexpr std::size_t max_capability_sets = 64;

namespace detail {

inline constexpr std::uint8_t xrgb_8888 = 0x20;

constexpr void pdu(auto& io, std::uint16_t type, auto fields) {
  io.constant("cmdId", u16le, type);
  io.padding(2);
  io.sized("pduLength", rdp::detail::Biased<u32le, 8>{}, fields);
}

constexpr void rectangle(auto& io, auto& area) {
  io.field("left", u16le, area.x);
  io.field("top", u16le, area.y);
  io.derive(area.width, io.implied("right", u16le, area.right()) - area.x);
  io.derive(area.height, io.implied("bottom", u16le, area.bottom()) - area.y);
}

}  // namespace detail

/// Such as those of other codecs.
struct Unknown {
  std::uint16_t type = 0;

  static constexpr std::string_view name = "Unknown";
  static constexpr void layout(auto& io, auto& m) {
    io.field("cmdId", u16le, m.type);
    io.padding(2);
    io.sized("pduLength", rdp::detail::Biased<u32le, 8>{}, [] {});
  }
};

struct CapabilitySet {
  static constexpr std::uint32_t version_8 = 0x8'0004, version_8_1 = 0x8'0105;
  static constexpr std::uint32_t version_10 = 0xA'0002, version_10_1 = 0xA'0100,
                                 version_10_7 = 0xA'0701;
  static constexpr std::uint32_t avc420_enabled = 0x10, avc_disabled = 0x20;

  std::uint32_t version = version_8;
  std::uint32_t flags = 0;

  constexpr bool takes_h264() const noexcept {
    return version == version_8_1 ? (flags & avc420_enabled) != 0
                                  : version >= version_10 && (flags & avc_disabled) == 0;
  }

  static constexpr bool variable_size = true;
  static constexpr void layout(auto& io, auto& m) {
    io.field("version", u32le, m.version);
    io.sized("capsDataLength", u32le, [&] { io.field("flags", u32le, m.flags); });
  }
};

struct CapsAdvertise {
  wire::List<CapabilitySet> sets{};

  /// The newest that is known here. Version 10.1 is passed over, since it has no flags.
  constexpr std::optional<CapabilitySet> best() const noexcept {
    std::optional<CapabilitySet> found;
    for (const CapabilitySet& set : sets) {
      const bool is_known = set.version >= set.version_8 && set.version <= set.version_10_7 &&
                            set.version != set.version_10_1;
      if (is_known && (!found || set.version > found->version)) found = set;
    }
    return found;
  }

  static constexpr std::string_view name = "CapsAdvertise";
  static constexpr std::uint16_t type = 0x12;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] {
      const std::size_t count = io.length("capsSetCount", u16le, m.sets);
      io.require(count <= max_capability_sets, "capsSetCount", count);
      io.sequence("capsSets", count, m.sets);
    });
  }
};

struct FrameAcknowledge {
  static constexpr std::uint32_t suspended = 0xFFFF'FFFF;  ///< No more will be sent for now.

  std::uint32_t queue_depth = 0;
  std::uint32_t frame = 0;
  std::uint32_t frames_decoded = 0;

  static constexpr std::string_view name = "FrameAcknowledge";
  static constexpr std::uint16_t type = 0x0D;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] {
      io.field("queueDepth", u32le, m.queue_depth);
      io.field("frameId", u32le, m.frame);
      io.field("totalFramesDecoded", u32le, m.frames_decoded);
    });
  }
};

struct CapsConfirm {
  CapabilitySet set{};

  static constexpr std::string_view name = "CapsConfirm";
  static constexpr std::uint16_t type = 0x13;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] { io.field("capsSet", m.set); });
  }
};

/// Its entries, which name bitmaps that the client has kept from earlier sessions, are not read.
struct CacheImportOffer {
  static constexpr std::string_view name = "CacheImportOffer";
  static constexpr std::uint16_t type = 0x10;
  static constexpr void layout(auto& io, auto& /*m*/) {
    detail::pdu(io, type, [&] { io.implied("cacheEntriesCount", u16le, 0); });
  }
};

/// It imports nothing.
struct CacheImportReply {
  static constexpr std::string_view name = "CacheImportReply";
  static constexpr std::uint16_t type = 0x11;
  static constexpr void layout(auto& io, auto& /*m*/) {
    detail::pdu(io, type, [&] { io.implied("importedEntriesCount", u16le, 0); });
  }
};

/// The desktop's size, as one monitor.
struct ResetGraphics {
  std::uint32_t width = 0;
  std::uint32_t height = 0;

  static constexpr std::string_view name = "ResetGraphics";
  static constexpr std::uint16_t type = 0x0E;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] {
      io.field("width", u32le, m.width);
      io.field("height", u32le, m.height);
      io.implied("monitorCount", u32le, 1);
      io.padding(8);
      io.implied("right", u32le, m.width - 1);
      io.implied("bottom", u32le, m.height - 1);
      io.implied("primary", u32le, 1);
      io.padding(300);  // The message always has room for 16 monitors.
    });
  }
};

struct CreateSurface {
  std::uint16_t surface = 0;
  Size size{};

  static constexpr std::string_view name = "CreateSurface";
  static constexpr std::uint16_t type = 0x09;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] {
      io.field("surfaceId", u16le, m.surface);
      io.field("width", u16le, m.size.width);
      io.field("height", u16le, m.size.height);
      io.implied("pixelFormat", u8, detail::xrgb_8888);
    });
  }
};

struct DeleteSurface {
  std::uint16_t surface = 0;

  static constexpr std::string_view name = "DeleteSurface";
  static constexpr std::uint16_t type = 0x0A;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] { io.field("surfaceId", u16le, m.surface); });
  }
};

struct MapSurfaceToOutput {
  std::uint16_t surface = 0;
  std::uint32_t x = 0;
  std::uint32_t y = 0;

  static constexpr std::string_view name = "MapSurfaceToOutput";
  static constexpr std::uint16_t type = 0x0F;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] {
      io.field("surfaceId", u16le, m.surface);
      io.padding(2);
      io.field("outputOriginX", u32le, m.x);
      io.field("outputOriginY", u32le, m.y);
    });
  }
};

struct StartFrame {
  std::uint32_t frame = 0;

  static constexpr std::string_view name = "StartFrame";
  static constexpr std::uint16_t type = 0x0B;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] {
      io.implied("timestamp", u32le, 0);
      io.field("frameId", u32le, m.frame);
    });
  }
};

struct EndFrame {
  std::uint32_t frame = 0;

  static constexpr std::string_view name = "EndFrame";
  static constexpr std::uint16_t type = 0x0C;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] { io.field("frameId", u32le, m.frame); });
  }
};

/// With one destination.
struct SurfaceToSurface {
  std::uint16_t from = 0;
  std::uint16_t to = 0;
  Rect source{};
  Point destination{};

  static constexpr std::string_view name = "SurfaceToSurface";
  static constexpr std::uint16_t type = 0x05;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] {
      io.field("surfaceIdSrc", u16le, m.from);
      io.field("surfaceIdDest", u16le, m.to);
      detail::rectangle(io, m.source);
      io.constant("destPtsCount", u16le, 1);
      io.field("x", u16le, m.destination.x);
      io.field("y", u16le, m.destination.y);
    });
  }
};

enum class Codec : std::uint16_t {
  uncompressed = 0x00,  ///< Blue, green, red and an unused byte, from the top row down.
  avc420 = 0x0B,        ///< An `Avc420`.
};

struct WireToSurface {
  /// Of the message, without its data.
  static constexpr std::size_t header_size = 25;

  std::uint16_t surface = 0;
  Codec codec{};
  Rect area{};
  Bytes data{};

  static constexpr std::string_view name = "WireToSurface1";
  static constexpr std::uint16_t type = 0x01;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] {
      io.field("surfaceId", u16le, m.surface);
      io.field("codecId", u16le, m.codec);
      io.implied("pixelFormat", u8, detail::xrgb_8888);
      detail::rectangle(io, m.area);
      io.sequence("bitmapData", io.length("bitmapDataLength", u32le, m.data), m.data);
    });
  }
};

/// A frame of H.264 of the whole surface, in BT.709 at full range, of which only `areas` are shown.
struct Avc420 {
  struct Area {
    Rect rect{};
    static constexpr void layout(auto& io, auto& m) { detail::rectangle(io, m.rect); }
  };

  wire::List<Area> areas{};
  Bytes frame{};  ///< In Annex B form.

  static constexpr std::string_view name = "Avc420";
  static constexpr void layout(auto& io, auto& m) {
    const std::size_t count = io.length("numRegionRects", u32le, m.areas);
    io.sequence("regionRects", count, m.areas);
    // A quantiser and a quality for each, which only inform.
    for (std::size_t i = 0; i < m.areas.size(); ++i)
      io.implied("quantQualityVals", u16le, 75 << 8 | 26);
    io.rest("frame", m.frame);
  }
};

class Conversation {
 public:
  using Message =
      std::variant<Unknown, CapsAdvertise, FrameAcknowledge, CacheImportOffer, CapsConfirm,
                   CacheImportReply, ResetGraphics, CreateSurface, DeleteSurface,
                   MapSurfaceToOutput, StartFrame, EndFrame, SurfaceToSurface, WireToSurface>;

  /// Nothing until the server has confirmed one.
  constexpr const std::optional<CapabilitySet>& capabilities() const noexcept { return agreed_; }
  /// How many the client has yet to acknowledge, if the frames are numbered in order.
  constexpr std::uint32_t frames_in_flight() const noexcept {
    return suspended_ ? 0 : last_sent_ - last_acknowledged_;
  }

  /// Reads the first message in `bytes`. A server's must have been decompressed.
  constexpr Result<Message> parse(Side /*from*/, Bytes bytes) const noexcept {
    return rdp::detail::parse_by_type(Message{}, wire::Reader{bytes}.read(u16le), bytes);
  }

  template <class M>
  constexpr Error check(Side from, const M& m) const noexcept {
    using proto::detail::OneOf;
    bool in_order =
        OneOf<M, Unknown> ||
        ((from == Side::client) == OneOf<M, CapsAdvertise, FrameAcknowledge, CacheImportOffer> &&
         (OneOf<M, CapsAdvertise> || (OneOf<M, CapsConfirm> ? advertised_ : agreed_.has_value())));
    if constexpr (OneOf<M, FrameAcknowledge>)
      in_order &= m.frame - last_acknowledged_ <= last_sent_ - last_acknowledged_;
    if constexpr (OneOf<M, WireToSurface>) {
      if (in_order && m.codec == Codec::avc420 && !agreed_->takes_h264())
        return {Cause::not_negotiated, M::name, "codecId", 0x0B};
    }
    return in_order ? Error{} : Error{Cause::out_of_order, M::name};
  }

  constexpr void apply(Side /*from*/, const auto& /*message*/) noexcept {}
  constexpr void apply(Side /*from*/, const CapsAdvertise& /*m*/) noexcept { advertised_ = true; }
  constexpr void apply(Side /*from*/, const CapsConfirm& m) noexcept {
    agreed_ = m.set;
    last_acknowledged_ = last_sent_;
  }
  constexpr void apply(Side /*from*/, const EndFrame& m) noexcept { last_sent_ = m.frame; }
  constexpr void apply(Side /*from*/, const FrameAcknowledge& m) noexcept {
    last_acknowledged_ = m.frame;
    suspended_ = m.queue_depth == m.suspended;
  }

 private:
  std::optional<CapabilitySet> agreed_;
  std::uint32_t last_sent_ = 0;
  std::uint32_t last_acknowledged_ = 0;
  bool advertised_ = false;
  bool suspended_ = false;
};

using Message = Conversation::Message;
using Server = ChannelSession<Conversation, Side::server>;
using Client = ChannelSession<Conversation, Side::client>;
using Observer = ChannelObserver<Conversation>;

}  // namespace proto::rdp::graphics
