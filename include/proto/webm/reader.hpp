#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <variant>

#include "proto/webm/detail/ebml.hpp"
#include "proto/webm/opus_head.hpp"
#include "proto/wire/session.hpp"

namespace proto::webm {

struct Limits {
  std::uint32_t packet_bytes = 61'440;  ///< The bound of RFC 7845, section 6.
};

/// One Opus packet, in pieces if the input was cut within it.
struct Packet {
  std::int64_t timestamp = 0;  ///< In milliseconds.
  Piece payload{};
};

/// An `OpusHead` comes before the packets that it describes.
using Event = std::variant<OpusHead, Packet>;

/// Finds the first Opus track of a WebM stream, however the stream is cut, and skips all else. A
/// new EBML header starts a new stream. Laced blocks are `unsupported`.
///
///   for (const webm::Event& event : reader.receive(bytes)) { ... }
class Reader {
 public:
  constexpr explicit Reader(const Limits& limits = {}) noexcept : limits_{limits} {}

  /// The events in `bytes`, which must outlive the loop. Each lives, with its views, until the
  /// next.
  constexpr wire::Events<Reader, Event> receive(Bytes bytes) noexcept {
    inbox_.feed(bytes);
    return wire::Events<Reader, Event>{*this};
  }

  /// For the end of the input: the error so far, or `truncated` within an element of known size.
  constexpr Result<void> finish() const noexcept {
    if (error_) return error_;
    if (inbox_.empty() && skip_ == 0 && packet_.payload.last() && innermost_end() == no_end) {
      return {};
    }
    return Error{Cause::truncated, name, {}, 0, inbox_.position()};
  }
  /// Once set, it stays, and no more events come.
  constexpr const Error& error() const noexcept { return error_; }

  static constexpr std::string_view name = "WebM";

 private:
  friend wire::Events<Reader, Event>;
  using Id = detail::ebml::Id;
  static constexpr std::uint64_t no_end = UINT64_MAX;

  enum class Kind : std::uint8_t { skipped, master, value, block };
  struct Rule {
    Kind kind = Kind::skipped;
    Id parent = Id::root;
    std::string_view name = "element";
  };
  static constexpr Rule rule_of(Id id) noexcept {
    switch (id) {
      case Id::header: return {Kind::master, Id::root, "EBML"};
      case Id::doc_type: return {Kind::value, Id::header, "DocType"};
      case Id::segment: return {Kind::master, Id::root, "Segment"};
      case Id::info: return {Kind::master, Id::segment, "Info"};
      case Id::timestamp_scale: return {Kind::value, Id::info, "TimestampScale"};
      case Id::tracks: return {Kind::master, Id::segment, "Tracks"};
      case Id::track_entry: return {Kind::master, Id::tracks, "TrackEntry"};
      case Id::track_number: return {Kind::value, Id::track_entry, "TrackNumber"};
      case Id::codec_id: return {Kind::value, Id::track_entry, "CodecID"};
      case Id::codec_private: return {Kind::value, Id::track_entry, "CodecPrivate"};
      case Id::cluster: return {Kind::master, Id::segment, "Cluster"};
      case Id::timestamp: return {Kind::value, Id::cluster, "Timestamp"};
      case Id::simple_block: return {Kind::block, Id::cluster, "SimpleBlock"};
      case Id::block_group: return {Kind::master, Id::cluster, "BlockGroup"};
      case Id::block: return {Kind::block, Id::block_group, "Block"};
      default: return {};
    }
  }

  /// An element as far as it is read at once: up to its children, its packet, or what is skipped.
  struct Element {
    Id id = Id::root;
    std::uint64_t start = 0;
    std::uint64_t size = 0;
    Bytes value{};  ///< The first bytes of the content.
    std::uint64_t track = 0;
    std::int16_t time = 0;
    std::uint8_t flags = 0;
  };
  struct Level {
    Id id = Id::root;
    std::uint64_t end = no_end;
  };
  struct Track {
    std::uint64_t number = 0;
    bool opus = false;
    Result<OpusHead> head = Error{Cause::invalid_value, name, "CodecPrivate"};
  };
  struct Document {
    bool typed = false;
    std::uint64_t nanoseconds_per_tick = 1'000'000;
    std::uint64_t opus_track = 0;
    bool cluster_timed = false;
    std::uint64_t cluster_ticks = 0;
  };

  constexpr const Event* next_event() noexcept {
    while (!error_) {
      if (!packet_.payload.last()) {
        return inbox_.continue_piece(packet_.payload) ? deliver(packet_) : nullptr;
      }
      if (skip_ > 0) {
        const std::size_t held = inbox_.view().size();
        if (held == 0) return nullptr;
        const std::size_t count = skip_ < held ? static_cast<std::size_t>(skip_) : held;
        inbox_.consume(count);
        skip_ -= count;
      } else if (innermost_end() == inbox_.position()) {
        if (const Event* event = leave()) return event;
      } else {
        const auto element = inbox_.read([this](Bytes bytes) { return parse(bytes); });
        if (element.need_more()) return nullptr;
        if (!element) return fail(element.error());
        if (const Event* event = enter(*element)) return event;
      }
    }
    return nullptr;
  }

  constexpr void release_input() noexcept {
    if (!inbox_.keep() && !error_) error_ = {Cause::no_room, name, "input buffer"};
  }

  constexpr Result<Element> parse(Bytes bytes) const noexcept {
    constexpr std::size_t longest_value = 19;
    wire::Reader in{bytes};
    Element element{.id = detail::ebml::read_id(in), .start = inbox_.position()};
    if (in && element.start == 0 && element.id != Id::header) {
      in.fail(Cause::invalid_value, "EBML", static_cast<std::int64_t>(element.id));
    }
    element.size = detail::ebml::read_size(in, "element size");
    const std::size_t content = in.position();
    const Rule rule = rule_of(element.id);
    if (element.size == detail::ebml::unknown_size && element.id != Id::segment &&
        element.id != Id::cluster) {
      in.fail(Cause::bad_length, rule.name, -1);
    }
    if (rule.kind == Kind::value) {
      element.value = in.take(element.size < longest_value ? element.size : longest_value);
    } else if (rule.kind == Kind::block) {
      element.track = detail::ebml::read_size(in, "track number");
      element.time = in.read(wire::s16);
      element.flags = in.read(wire::u8);
      if (in) element.value = bytes.subspan(content, in.position() - content);
    }
    if (!in) return in.error();
    return {element, in.position()};
  }

  constexpr const Event* enter(const Element& element) noexcept {
    const Rule rule = rule_of(element.id);
    if (rule.kind != Kind::skipped) {
      while (depth_ > 0 && levels_[depth_].id != rule.parent && levels_[depth_].end == no_end) {
        --depth_;
      }
      if (levels_[depth_].id != rule.parent) return reject(Cause::out_of_order, element, 0);
    }
    const bool sized = element.size != detail::ebml::unknown_size;
    const std::uint64_t end = inbox_.position() - element.value.size() + (sized ? element.size : 0);
    if (end > innermost_end() || end < inbox_.position()) {
      return reject(Cause::bad_length, element, element.size);
    }
    if (rule.kind == Kind::master) return open(element, sized ? end : no_end);
    skip_ = end - inbox_.position();
    if (rule.kind == Kind::block) return start_packet(element);
    return rule.kind == Kind::value ? store(element) : nullptr;
  }

  constexpr const Event* open(const Element& element, std::uint64_t end) noexcept {
    if (element.id == Id::header) document_ = {};
    if (element.id == Id::track_entry) track_ = {};
    if (element.id == Id::cluster) document_.cluster_timed = false;
    if (element.id == Id::segment && !document_.typed) {
      return fail({Cause::invalid_value, name, "DocType", 0, element.start});
    }
    levels_[++depth_] = {element.id, end};
    return nullptr;
  }

  constexpr const Event* leave() noexcept {
    const bool track = levels_[depth_--].id == Id::track_entry;
    if (!track || !track_.opus || document_.opus_track != 0) return nullptr;
    if (track_.number == 0) {
      return fail({Cause::invalid_value, name, "TrackNumber", 0, inbox_.position()});
    }
    if (!track_.head) return fail(track_.head.error());
    document_.opus_track = track_.number;
    return deliver(*track_.head);
  }

  constexpr const Event* store(const Element& element) noexcept {
    if (element.id == Id::doc_type) {
      document_.typed = spells(element.value, "webm") || spells(element.value, "matroska");
    } else if (element.id == Id::codec_id) {
      track_.opus = spells(element.value, "A_OPUS");
    } else if (element.id == Id::codec_private) {
      // It may be another codec's, so a fault counts only once the entry has ended.
      track_.head = wire::parse<OpusHead>(element.value);
      if (!track_.head) {
        Error error = track_.head.error();
        if (track_.head.need_more()) error = {Cause::bad_length, name, "CodecPrivate"};
        error.offset += inbox_.position() - element.value.size();
        track_.head = Result<OpusHead>{error};
      }
    } else {
      return store_number(element);
    }
    return nullptr;
  }

  constexpr const Event* store_number(const Element& element) noexcept {
    if (element.size > 8) return reject(Cause::bad_length, element, element.size);
    const std::uint64_t number = detail::ebml::unsigned_of(element.value);
    if (element.id == Id::track_number) {
      track_.number = number;
    } else if (element.id == Id::timestamp) {
      document_.cluster_ticks = number;
      document_.cluster_timed = true;
    } else if (number == 0 || number > UINT32_MAX) {
      return reject(Cause::invalid_value, element, number);
    } else {
      document_.nanoseconds_per_tick = number;
    }
    return nullptr;
  }

  constexpr const Event* start_packet(const Element& block) noexcept {
    constexpr std::uint8_t lacing = 0x06;
    const auto refuse = [&](Cause cause, std::string_view field, std::uint64_t value) {
      return fail({cause, name, field, static_cast<std::int64_t>(value), block.start});
    };
    if (document_.opus_track == 0) return refuse(Cause::unsupported, "no Opus track", 0);
    if (block.track != document_.opus_track) return nullptr;
    if (!document_.cluster_timed) return refuse(Cause::out_of_order, "no Timestamp", 0);
    if ((block.flags & lacing) != 0) return refuse(Cause::unsupported, "lacing", block.flags);
    if (skip_ > limits_.packet_bytes) return refuse(Cause::over_limit, "packet", skip_);
    if (document_.cluster_ticks > (std::uint64_t{1} << 62) / document_.nanoseconds_per_tick) {
      return refuse(Cause::invalid_value, "Timestamp", document_.cluster_ticks);
    }
    const std::int64_t ticks = static_cast<std::int64_t>(document_.cluster_ticks) + block.time;
    packet_ = {ticks * static_cast<std::int64_t>(document_.nanoseconds_per_tick) / 1'000'000,
               Piece{{}, 0, static_cast<std::size_t>(skip_)}};
    skip_ = 0;
    return packet_.payload.last() ? deliver(packet_) : nullptr;
  }

  /// EBML strings may be padded with zeros.
  static constexpr bool spells(Bytes value, std::string_view text) noexcept {
    if (value.size() < text.size()) return false;
    for (std::size_t i = 0; i < text.size(); ++i) {
      if (value[i] != static_cast<std::uint8_t>(text[i])) return false;
    }
    return value.size() == text.size() || value[text.size()] == 0;
  }

  constexpr std::uint64_t innermost_end() const noexcept {
    std::size_t depth = depth_;
    while (depth > 0 && levels_[depth].end == no_end) --depth;
    return levels_[depth].end;
  }

  constexpr const Event* deliver(const Event& event) noexcept {
    event_ = event;
    return &event_;
  }
  constexpr const Event* fail(const Error& error) noexcept {
    error_ = error;
    if (error_.message.empty()) error_.message = name;
    return nullptr;
  }
  constexpr const Event* reject(Cause cause, const Element& element, std::uint64_t value) noexcept {
    return fail(
        {cause, name, rule_of(element.id).name, static_cast<std::int64_t>(value), element.start});
  }

  Limits limits_;
  wire::detail::Inbox<64> inbox_;
  std::array<Level, 4> levels_{};  ///< The root, and the deepest nesting that `rule_of` allows.
  std::size_t depth_ = 0;
  std::uint64_t skip_ = 0;
  Document document_;
  Track track_;
  Packet packet_;
  Event event_;
  Error error_;
};

}  // namespace proto::webm
