#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <string_view>

namespace proto::rfb {

/// An entry of SetEncodings, or the kind of a rectangle. Any other number is valid too.
enum class Encoding : std::int32_t {
  raw = 0,
  copy_rect = 1,
  rre = 2,
  corre = 4,
  hextile = 5,
  zlib = 6,
  tight = 7,
  trle = 15,
  zrle = 16,
  jpeg = 21,
  open_h264 = 50,
  tight_png = -260,

  desktop_size = -223,
  last_rect = -224,
  pointer_position = -232,
  cursor = -239,
  x_cursor = -240,
  qemu_pointer_motion = -257,
  qemu_key = -258,
  qemu_audio = -259,
  qemu_leds = -261,
  desktop_name = -307,
  extended_desktop_size = -308,
  xvp = -309,
  fence = -312,
  continuous_updates = -313,
  cursor_with_alpha = -314,
  extended_mouse_buttons = -316,
  tight_without_zlib = -317,
  replit_audio = 0x52706C41,
  vmware_cursor = 0x574D5664,
  vmware_cursor_state = 0x574D5665,
  vmware_cursor_position = 0x574D5666,
  vmware_key_repeat = 0x574D5667,
  vmware_leds = 0x574D5668,
  vmware_display_mode = 0x574D5669,
  vmware_machine_state = 0x574D566A,
  extended_clipboard = static_cast<std::int32_t>(0xC0A1E5CE),
  libvnc_leds = static_cast<std::int32_t>(0xFFFE0000),
  libvnc_messages = static_cast<std::int32_t>(0xFFFE0001),
  libvnc_encodings = static_cast<std::int32_t>(0xFFFE0002),
  libvnc_identity = static_cast<std::int32_t>(0xFFFE0003),

  // Named, but not read.
  zlib_hex = 8,
  ultra = 9,
  ultra2 = 10,
  zywrle = 17,
  gii = -305,
};

/// A run of pseudo-encodings that stands for a number from 0 to `most`.
struct Level {
  std::int32_t first = 0;
  int most = 0;
  std::string_view name{};

  constexpr Encoding operator()(int level) const noexcept { return Encoding{first + level}; }
  /// The number that `encoding` stands for, or -1 if it is not in this run.
  constexpr int of(Encoding encoding) const noexcept {
    const auto number = static_cast<std::int32_t>(encoding);
    return number >= first && number <= first + most ? number - first : -1;
  }
};

inline constexpr Level quality_level{-32, 9, "QualityLevel"};
inline constexpr Level compression_level{-256, 9, "CompressionLevel"};
inline constexpr Level fine_quality_level{-512, 100, "FineQualityLevel"};
inline constexpr Level subsampling_level{-768, 5, "SubsamplingLevel"};

struct NamedEncoding {
  Encoding encoding{};
  std::string_view name{};
};

/// Every encoding that the library can read, the commonest first.
inline constexpr std::array known_encodings = std::to_array<NamedEncoding>({
    {Encoding::tight, "Tight"},
    {Encoding::copy_rect, "CopyRect"},
    {Encoding::zrle, "ZRLE"},
    {Encoding::hextile, "Hextile"},
    {Encoding::raw, "Raw"},
    {Encoding::last_rect, "LastRect"},
    {Encoding::rre, "RRE"},
    {Encoding::corre, "CoRRE"},
    {Encoding::zlib, "Zlib"},
    {Encoding::trle, "TRLE"},
    {Encoding::jpeg, "JPEG"},
    {Encoding::open_h264, "OpenH264"},
    {Encoding::tight_png, "TightPNG"},
    {Encoding::desktop_size, "DesktopSize"},
    {Encoding::pointer_position, "PointerPosition"},
    {Encoding::cursor, "Cursor"},
    {Encoding::x_cursor, "XCursor"},
    {Encoding::qemu_pointer_motion, "QemuPointerMotion"},
    {Encoding::qemu_key, "QemuKey"},
    {Encoding::qemu_audio, "QemuAudio"},
    {Encoding::qemu_leds, "QemuLeds"},
    {Encoding::desktop_name, "DesktopName"},
    {Encoding::extended_desktop_size, "ExtendedDesktopSize"},
    {Encoding::xvp, "xvp"},
    {Encoding::fence, "Fence"},
    {Encoding::continuous_updates, "ContinuousUpdates"},
    {Encoding::cursor_with_alpha, "CursorWithAlpha"},
    {Encoding::extended_mouse_buttons, "ExtendedMouseButtons"},
    {Encoding::tight_without_zlib, "TightWithoutZlib"},
    {Encoding::replit_audio, "ReplitAudio"},
    {Encoding::vmware_cursor, "VMwareCursor"},
    {Encoding::vmware_cursor_state, "VMwareCursorState"},
    {Encoding::vmware_cursor_position, "VMwareCursorPosition"},
    {Encoding::vmware_key_repeat, "VMwareKeyRepeat"},
    {Encoding::vmware_leds, "VMwareLeds"},
    {Encoding::vmware_display_mode, "VMwareDisplayMode"},
    {Encoding::vmware_machine_state, "VMwareMachineState"},
    {Encoding::extended_clipboard, "ExtendedClipboard"},
    {Encoding::libvnc_leds, "LibVncLeds"},
    {Encoding::libvnc_messages, "LibVncMessages"},
    {Encoding::libvnc_encodings, "LibVncEncodings"},
    {Encoding::libvnc_identity, "LibVncIdentity"},
});

/// Empty for a number that has no name here.
constexpr std::string_view name_of(Encoding encoding) noexcept {
  for (const NamedEncoding& known : known_encodings) {
    if (known.encoding == encoding) return known.name;
  }
  for (const Level& level :
       {quality_level, compression_level, fine_quality_level, subsampling_level}) {
    if (level.of(encoding) >= 0) return level.name;
  }
  switch (encoding) {
    case Encoding::zlib_hex: return "ZlibHex";
    case Encoding::ultra: return "Ultra";
    case Encoding::ultra2: return "Ultra2";
    case Encoding::zywrle: return "ZYWRLE";
    case Encoding::gii: return "gii";
    default: return {};
  }
}

namespace detail {

/// Finds an encoding's place in `known_encodings` by a hash under which no two collide.
class EncodingIndex {
 public:
  constexpr EncodingIndex() noexcept {
    while (!try_to_fill()) multiplier_ += 0x3C6E'F372;
  }

  /// 0 for an encoding that is not known.
  constexpr std::uint64_t bit(Encoding encoding) const noexcept {
    const std::size_t place = places_[slot_of(encoding)];
    return known_encodings[place].encoding == encoding ? std::uint64_t{1} << place : 0;
  }

 private:
  constexpr std::size_t slot_of(Encoding encoding) const noexcept {
    return static_cast<std::uint32_t>(encoding) * multiplier_ >> 24;
  }
  constexpr bool try_to_fill() noexcept {
    for (std::size_t place = 0; place < known_encodings.size(); ++place) {
      places_[slot_of(known_encodings[place].encoding)] = static_cast<std::uint8_t>(place);
    }
    for (const NamedEncoding& known : known_encodings) {
      if (bit(known.encoding) == 0) return false;
    }
    return true;
  }

  std::uint32_t multiplier_ = 0x9E37'79B1;
  std::array<std::uint8_t, 256> places_{};
};

inline constexpr EncodingIndex encoding_index;

}  // namespace detail

/// A set of `known_encodings`. It ignores any other.
class EncodingSet {
 public:
  constexpr EncodingSet() = default;
  constexpr EncodingSet(std::initializer_list<Encoding> encodings) noexcept {
    for (const Encoding encoding : encodings) insert(encoding);
  }
  static constexpr EncodingSet all() noexcept {
    return from_bits((std::uint64_t{1} << known_encodings.size()) - 1);
  }

  constexpr void insert(Encoding encoding) noexcept { bits_ |= bit(encoding); }
  constexpr bool contains(Encoding encoding) const noexcept { return (bits_ & bit(encoding)) != 0; }
  constexpr bool empty() const noexcept { return bits_ == 0; }

  friend constexpr EncodingSet operator|(EncodingSet a, EncodingSet b) noexcept {
    return from_bits(a.bits_ | b.bits_);
  }
  friend constexpr EncodingSet operator&(EncodingSet a, EncodingSet b) noexcept {
    return from_bits(a.bits_ & b.bits_);
  }
  friend constexpr EncodingSet operator-(EncodingSet a, EncodingSet b) noexcept {
    return from_bits(a.bits_ & ~b.bits_);
  }
  friend constexpr bool operator==(EncodingSet, EncodingSet) = default;

 private:
  static_assert(known_encodings.size() < 64);

  static constexpr EncodingSet from_bits(std::uint64_t bits) noexcept {
    EncodingSet set;
    set.bits_ = bits;
    return set;
  }
  static constexpr std::uint64_t bit(Encoding encoding) noexcept {
    return detail::encoding_index.bit(encoding);
  }

  std::uint64_t bits_ = 0;
};

/// The encodings that reproduce any picture exactly, given no quality level.
inline constexpr EncodingSet lossless_encodings{
    Encoding::raw,   Encoding::rre,  Encoding::corre, Encoding::hextile,  Encoding::zlib,
    Encoding::tight, Encoding::trle, Encoding::zrle,  Encoding::tight_png};

/// The encodings that carry pixels of the screen.
inline constexpr EncodingSet pixel_encodings =
    lossless_encodings | EncodingSet{Encoding::jpeg, Encoding::open_h264};

/// Whether a session can follow all that a server may send to a client that lists `encoding`.
constexpr bool can_follow(Encoding encoding) noexcept {
  for (const Level& level :
       {quality_level, compression_level, fine_quality_level, subsampling_level}) {
    if (level.of(encoding) >= 0) return true;
  }
  return EncodingSet::all().contains(encoding);
}

}  // namespace proto::rfb
