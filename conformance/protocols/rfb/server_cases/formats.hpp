#pragma once

#include <array>
#include <string>
#include <string_view>

#include "proto/rfb/encoding.hpp"
#include "proto/rfb/pixel_format.hpp"

namespace deskproto::rfb::server_cases {

struct NamedFormat {
  std::string_view id;
  std::string_view description;
  proto::rfb::PixelFormat format;

  std::string case_id() const { return "rfb.format." + std::string{id}; }
};

/// The first is the one that cases use when the format is not what they test.
inline constexpr std::array formats = std::to_array<NamedFormat>({
    {"rgb888", "32 bits with blue lowest", proto::rfb::rgb888},
    {"bgr888", "32 bits with red lowest", proto::rfb::bgr888},
    {"rgb888-big-endian", "32 bits, big-endian", {32, 24, true, true, 255, 255, 255, 16, 8, 0}},
    {"rgb888-high",
     "32 bits with the low byte unused",
     {32, 24, false, true, 255, 255, 255, 24, 16, 8}},
    {"rgb888-high-big-endian",
     "32 bits, big-endian, with the low byte unused",
     {32, 24, true, true, 255, 255, 255, 24, 16, 8}},
    {"rgb565-in-32", "32 bits of depth 16", {32, 16, false, true, 31, 63, 31, 11, 5, 0}},
    {"rgb565", "16 bits", proto::rfb::rgb565},
    {"rgb565-big-endian", "16 bits, big-endian", {16, 16, true, true, 31, 63, 31, 11, 5, 0}},
    {"rgb555", "16 bits of depth 15", {16, 15, false, true, 31, 31, 31, 10, 5, 0}},
    {"bgr233", "8 bits", {8, 8, false, true, 7, 7, 3, 0, 3, 6}},
    {"rgb222", "8 bits of depth 6", {8, 6, false, true, 3, 3, 3, 4, 2, 0}},
});

struct Lossless {
  std::string_view id;
  proto::rfb::Encoding encoding;
  std::string_view section;
  bool has_zlib_stream = false;
};

inline constexpr std::array lossless = std::to_array<Lossless>({
    {"rre", proto::rfb::Encoding::rre, "rfbproto, RRE Encoding"},
    {"corre", proto::rfb::Encoding::corre, "rfbproto, CoRRE Encoding"},
    {"hextile", proto::rfb::Encoding::hextile, "rfbproto, Hextile Encoding"},
    {"zlib", proto::rfb::Encoding::zlib, "rfbproto, zlib Encoding", true},
    {"tight", proto::rfb::Encoding::tight, "rfbproto, Tight Encoding", true},
    {"tight-png", proto::rfb::Encoding::tight_png, "rfbproto, Tight PNG Encoding"},
    {"trle", proto::rfb::Encoding::trle, "RFC 6143, 7.7.5"},
    {"zrle", proto::rfb::Encoding::zrle, "rfbproto, ZRLE Encoding", true},
});

}  // namespace deskproto::rfb::server_cases
