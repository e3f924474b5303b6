#pragma once

// Reads session descriptions (RFC 8866) as WebRTC uses them (RFC 8829). All text in the results is
// a view into the caller's.

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "proto/webrtc/candidate.hpp"
#include "proto/webrtc/detail/text.hpp"

namespace proto::webrtc::sdp {

namespace detail {
using namespace webrtc::detail;
}

struct Limits {
  std::uint32_t description_bytes = 64 * 1024;
};

enum class Direction : std::uint8_t { sendrecv, sendonly, recvonly, inactive };
/// Who starts the DTLS handshake: the `active` side is its client.
enum class Setup : std::uint8_t { unstated, actpass, active, passive };

constexpr std::string_view name_of(Direction direction) noexcept {
  constexpr std::array names{"sendrecv", "sendonly", "recvonly", "inactive"};
  return names[static_cast<std::size_t>(direction)];
}

constexpr std::string_view name_of(Setup setup) noexcept {
  constexpr std::array names{"unstated", "actpass", "active", "passive"};
  return names[static_cast<std::size_t>(setup)];
}

struct Fingerprint {
  std::string_view algorithm{};  ///< Such as `sha-256`.
  std::string_view digest{};     ///< Pairs of hexadecimal digits, with colons between them.
};

/// The `a=` lines of a session or of one of its sections.
class Attributes {
 public:
  constexpr Attributes() = default;
  constexpr explicit Attributes(std::string_view lines) noexcept : lines_{lines} {}

  /// Calls `visit(value)` for each attribute of that name. A flag's value is empty.
  constexpr void for_each(std::string_view name, auto&& visit) const {
    for (std::string_view rest = lines_; !rest.empty();) {
      std::string_view line = detail::trim(detail::take_until(rest, '\n'));
      if (!line.starts_with("a=")) continue;
      line.remove_prefix(2);
      if (detail::take_until(line, ':') == name) visit(detail::trim(line));
    }
  }

  /// The value of the first attribute of that name.
  constexpr std::optional<std::string_view> find(std::string_view name) const noexcept {
    std::optional<std::string_view> found;
    for_each(name, [&found](std::string_view value) { found = found.value_or(value); });
    return found;
  }

 private:
  std::string_view lines_;
};

struct Codec {
  std::uint8_t payload_type = 0;
  std::string_view encoding{};
  std::uint32_t clock_rate = 0;
  std::uint8_t channels = 0;      ///< 0 if unstated.
  std::string_view parameters{};  ///< The `fmtp` text: `name=value`, with semicolons between.

  constexpr std::optional<std::string_view> parameter(std::string_view name) const noexcept {
    for (std::string_view rest = parameters; !rest.empty();) {
      std::string_view pair = detail::take_until(rest, ';');
      if (detail::equal_ignoring_case(detail::trim(detail::take_until(pair, '=')), name)) {
        return detail::trim(pair);
      }
    }
    return std::nullopt;
  }
};

/// One `m=` section. What it leaves unsaid it inherits from the session.
struct Media {
  std::string_view kind{};  ///< `video`, `audio` or `application`.
  std::uint16_t port = 0;
  std::string_view protocol{};
  std::string_view formats{};
  std::string_view mid{};
  std::string_view msid{};
  Direction direction = Direction::sendrecv;
  std::string_view ice_ufrag{};
  std::string_view ice_pwd{};
  Fingerprint fingerprint{};  ///< The SHA-256 one, if there are several.
  Setup setup = Setup::unstated;
  bool rtcp_mux = false;
  bool bundle_only = false;
  std::uint16_t sctp_port = 5000;
  std::uint64_t max_message_size = 64 * 1024;  ///< 0 stands for any size.
  Attributes attributes{};

  constexpr bool rejected() const noexcept { return port == 0 && !bundle_only; }
  /// Whether the description's author wants to be sent this medium.
  constexpr bool receives() const noexcept {
    return !rejected() && (direction == Direction::sendrecv || direction == Direction::recvonly);
  }

  /// Calls `visit(Codec)` for each format that has an `rtpmap`, the preferred one first.
  constexpr void for_each_codec(auto&& visit) const {
    std::array<bool, 128> seen{};
    for (std::string_view rest = formats; !rest.empty();) {
      const std::string_view format = detail::take_word(rest);
      Codec codec;
      if (!detail::read_number(format, codec.payload_type) || codec.payload_type >= seen.size() ||
          seen[codec.payload_type]) {
        continue;
      }
      seen[codec.payload_type] = true;
      std::string_view map = about(format, "rtpmap");
      codec.encoding = detail::take_until(map, '/');
      if (!detail::read_number(detail::take_until(map, '/'), codec.clock_rate)) continue;
      if (!map.empty() && !detail::read_number(map, codec.channels)) continue;
      codec.parameters = about(format, "fmtp");
      visit(codec);
    }
  }

  /// Whether a format has a kind of RTCP feedback, such as `nack` or `nack pli`.
  constexpr bool has_feedback(std::uint8_t payload_type, std::string_view wanted) const noexcept {
    bool found = false;
    attributes.for_each("rtcp-fb", [&](std::string_view value) {
      const std::string_view format = detail::take_word(value);
      std::uint8_t number = 0;
      const bool applies =
          format == "*" || (detail::read_number(format, number) && number == payload_type);
      found = found || (applies && value == wanted);
    });
    return found;
  }

  /// The number that an `a=extmap` line gives to a header extension, or 0 if none gives one up
  /// to 14.
  constexpr std::uint8_t extension_id(std::string_view uri) const noexcept {
    std::uint8_t found = 0;
    attributes.for_each("extmap", [&](std::string_view value) {
      std::string_view word = detail::take_word(value);
      std::uint8_t id = 0;
      if (detail::read_number(detail::take_until(word, '/'), id) && id <= 14 &&
          detail::take_word(value) == uri)
        found = id;
    });
    return found;
  }

 private:
  constexpr std::string_view about(std::string_view format, std::string_view name) const noexcept {
    std::string_view found;
    attributes.for_each(name, [&](std::string_view value) {
      if (detail::take_word(value) == format) found = value;
    });
    return found;
  }
};

struct Description {
  static constexpr std::string_view name = "SessionDescription";
  static constexpr std::size_t max_sections = 16;

  bool ice_lite = false;
  std::string_view bundle{};  ///< The mids of the first BUNDLE group.
  Attributes attributes{};
  std::array<Media, max_sections> media{};
  std::size_t media_count = 0;

  constexpr std::span<const Media> sections() const noexcept { return {media.data(), media_count}; }
  constexpr bool bundles(std::string_view mid) const noexcept {
    return detail::has_word(bundle, mid);
  }
};

namespace detail {

/// False if the value does not suit its attribute.
constexpr bool read_attribute(std::string_view name, std::string_view value, Media& m) noexcept {
  using enum Direction;
  for (const Direction direction : {sendrecv, sendonly, recvonly, inactive}) {
    if (name == name_of(direction)) m.direction = direction;
  }
  if (name == "mid") m.mid = value;
  if (name == "msid") m.msid = value;
  if (name == "ice-ufrag") m.ice_ufrag = value;
  if (name == "ice-pwd") m.ice_pwd = value;
  if (name == "rtcp-mux") m.rtcp_mux = true;
  if (name == "bundle-only") m.bundle_only = true;
  if (name == "sctp-port") return detail::read_number(value, m.sctp_port);
  // The drafts' spelling, which aiortc still offers.
  if (name == "sctpmap") return detail::read_number(detail::take_word(value), m.sctp_port);
  if (name == "max-message-size") return detail::read_number(value, m.max_message_size);
  if (name == "fingerprint") {
    const std::string_view algorithm = detail::take_word(value);
    if (detail::equal_ignoring_case(algorithm, "sha-256") ||
        !detail::equal_ignoring_case(m.fingerprint.algorithm, "sha-256")) {
      m.fingerprint = {algorithm, value};
    }
    return !value.empty();
  }
  if (name == "setup") {
    for (const Setup setup : {Setup::actpass, Setup::active, Setup::passive}) {
      if (value == name_of(setup)) m.setup = setup;
    }
    return value == name_of(m.setup);
  }
  return true;
}

constexpr bool read_media_line(std::string_view value, Media& m) noexcept {
  m.kind = detail::take_word(value);
  std::string_view ports = detail::take_word(value);
  m.protocol = detail::take_word(value);
  m.formats = value;
  return detail::read_number(detail::take_until(ports, '/'), m.port) && !m.formats.empty();
}

/// How well a Constrained Baseline stream suits an H.264 format. 0 is not at all.
constexpr int h264_fit(const Codec& codec) noexcept {
  if (!detail::equal_ignoring_case(codec.encoding, "H264") || codec.clock_rate != 90'000 ||
      codec.parameter("packetization-mode").value_or("0") != "1") {
    return 0;
  }
  const std::string_view id = codec.parameter("profile-level-id").value_or("42000a");
  if (id.size() != 6) return 0;
  const auto starts_with = [id](std::string_view prefix) {
    return detail::equal_ignoring_case(id.substr(0, prefix.size()), prefix);
  };
  if (starts_with("42e") || starts_with("42c")) return 3;
  if (starts_with("42")) return 2;
  return starts_with("4d") || starts_with("64") ? 1 : 0;
}

}  // namespace detail

/// Checks the syntax. Whether the description makes a usable session is for the caller to judge.
constexpr Result<Description> parse(std::string_view input, const Limits& limits = {}) noexcept {
  std::size_t offset = 0;
  const auto fault = [&offset](Cause cause, std::string_view field, std::size_t value = 0) {
    return Error{cause, Description::name, field, static_cast<std::int64_t>(value), offset};
  };
  if (input.size() > limits.description_bytes) {
    return fault(Cause::over_limit, "size", input.size());
  }
  std::string_view rest = input;
  if (detail::trim(detail::take_until(rest, '\n')) != "v=0")
    return fault(Cause::invalid_value, "v=");

  Description description;
  Media session;
  Media* current = &session;
  std::size_t section_start = 0;
  while (!rest.empty()) {
    offset = input.size() - rest.size();
    const std::string_view line = detail::trim(detail::take_until(rest, '\n'));
    if (line.empty()) continue;
    if (line.size() < 2 || line[1] != '=' || detail::has_control(line)) {
      return fault(Cause::invalid_value, "line");
    }
    std::string_view value = line.substr(2);
    if (line[0] == 'm') {
      if (description.media_count == Description::max_sections) {
        return fault(Cause::over_limit, "sections", Description::max_sections + 1);
      }
      current = &description.media[description.media_count++];
      *current = session;
      section_start = offset;
      if (!detail::read_media_line(value, *current)) return fault(Cause::invalid_value, "m=");
    } else if (line[0] == 'a') {
      const std::string_view name = detail::take_until(value, ':');
      if (!detail::read_attribute(name, detail::trim(value), *current)) {
        return fault(Cause::invalid_value, "a=");
      }
    }
    current->attributes =
        Attributes{input.substr(section_start, input.size() - rest.size() - section_start)};
  }

  description.attributes = session.attributes;
  description.ice_lite = session.attributes.find("ice-lite").has_value();
  session.attributes.for_each("group", [&description](std::string_view group) {
    if (description.bundle.empty() && detail::take_word(group) == "BUNDLE")
      description.bundle = group;
  });
  return {description, input.size()};
}

/// The format that best carries Constrained Baseline H.264 in packetization mode 1.
constexpr std::optional<Codec> find_h264(const Media& media) noexcept {
  std::optional<Codec> best;
  media.for_each_codec([&best](const Codec& codec) {
    if (detail::h264_fit(codec) > (best ? detail::h264_fit(*best) : 0)) best = codec;
  });
  return best;
}

constexpr std::optional<Codec> find_opus(const Media& media) noexcept {
  std::optional<Codec> first;
  media.for_each_codec([&first](const Codec& codec) {
    if (!first && detail::equal_ignoring_case(codec.encoding, "opus") &&
        codec.clock_rate == 48'000) {
      first = codec;
    }
  });
  return first;
}

}  // namespace proto::webrtc::sdp
