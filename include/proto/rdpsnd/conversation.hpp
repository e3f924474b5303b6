#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "proto/rdpsnd/blocks.hpp"
#include "proto/rdpsnd/parse.hpp"

namespace proto::rdpsnd {

/// A whole block of audio, from a WaveInfo and its Wave or from a Wave2.
struct Audio {
  std::uint16_t timestamp = 0;
  std::uint16_t format_index = 0;
  std::uint8_t block = 0;
  /// Whether `block` is one more than the last. FreeRDP's server starts one too low.
  bool in_sequence = true;
  std::optional<std::uint32_t> capture_time{};  ///< Only a Wave2 has one.
  Format format{};
  /// The audio is `head` and then `tail`. From a Wave2, `head` is empty.
  Bytes head{};
  Bytes tail{};

  constexpr std::size_t size() const noexcept { return head.size() + tail.size(); }
  /// Puts the audio together in `buffer`, or says how much room that needs.
  constexpr Result<MutableBytes> join(MutableBytes buffer) const noexcept {
    wire::Writer out{buffer};
    out.write(head);
    out.write(tail);
    return out.result();
  }
};

/// A message and what it means. Its views live until the session's next call, or as long as the
/// bytes that were received if that is shorter.
struct Event {
  Message message{};
  std::optional<Audio> audio{};  ///< With a Wave or a Wave2 whose format is in the client's list.
  std::optional<Confirmation> confirmation{};  ///< With a WaveConfirm of a block that was sent.
  /// The rule that it broke. Unless the session is tolerant, that can only be a format in the
  /// client's list that was never offered, which does not spoil the others.
  Error violation{};
};

struct Config {
  Limits limits{};
  /// Hand over a message that breaks a rule, as an event with a `violation`, and go by it.
  bool tolerant = false;
  /// Replaces the built-in 4 KiB for each side's list of formats. Each gets half.
  MutableBytes format_buffer{};
};

/// The channel's rules and all that was agreed, for every role. Show it each message of both
/// directions once: `check` it, and then `apply` it.
///
/// For sending, the rules are MS-RDPEA's. For receiving, they allow what real servers do: audio
/// with no Training before it or after a Close, any pack size, and block numbers that jump.
class Conversation {
 public:
  constexpr explicit Conversation(MutableBytes format_buffer = {}) noexcept
      : offer_{format_buffer.first(format_buffer.size() / 2)},
        accepted_{format_buffer.last(format_buffer.size() / 2)} {}

  constexpr bool offered() const noexcept { return offered_; }
  /// Whether the client has answered the latest offer. A new offer starts everything again.
  constexpr bool negotiated() const noexcept { return negotiated_; }
  /// Whether a Training has been confirmed since.
  constexpr bool trained() const noexcept { return training_round_trip_.has_value(); }
  constexpr std::optional<Milliseconds> training_round_trip() const noexcept {
    return training_round_trip_;
  }
  /// True from a block of audio until a Close.
  constexpr bool playing() const noexcept { return playing_; }
  /// True from a Close until the next offer. Only that and Training may be sent meanwhile.
  constexpr bool closed() const noexcept { return closed_; }

  constexpr std::uint16_t version(Side side) const noexcept {
    return side == Side::client ? client_version_ : server_version_;
  }
  /// The lower of the two, which decides what may be sent.
  constexpr std::uint16_t version() const noexcept {
    return client_version_ < server_version_ ? client_version_ : server_version_;
  }
  /// Whether the client has all of these `capability` bits.
  constexpr bool client_can(std::uint32_t bits) const noexcept { return (flags_ & bits) == bits; }
  constexpr std::uint16_t udp_port() const noexcept { return udp_port_; }
  constexpr std::optional<Quality> quality() const noexcept { return quality_; }

  constexpr FormatList server_formats() const noexcept { return offer_.list(); }
  /// The list that a block's format index points into.
  constexpr FormatList client_formats() const noexcept { return accepted_.list(); }
  constexpr std::optional<Format> format(std::size_t index) const noexcept {
    return accepted_.at(index);
  }
  constexpr std::optional<std::uint16_t> index_of(const Format& wanted) const noexcept {
    std::uint16_t index = 0;
    for (const Format& listed : client_formats()) {
      if (listed == wanted) return index;
      ++index;
    }
    return std::nullopt;
  }

  constexpr const Blocks& blocks() const noexcept { return blocks_; }
  constexpr Context context() const noexcept { return {wave_due_, version() >= since::signature}; }

  template <class M>
  constexpr Error check(Side from, const M& message, Direction direction) const noexcept {
    const bool sending = direction == Direction::sending;
    if (from == Side::server && !std::is_same_v<M, Wave>) {
      if (wave_due_ > 0) return {Cause::out_of_order, M::name, "a Wave is due"};
      constexpr bool outlasts_close =
          std::is_same_v<M, Training> || std::is_same_v<M, ServerFormats>;
      if (sending && closed_ && !outlasts_close) {
        return {Cause::out_of_order, M::name, "no offer since the Close"};
      }
    }
    return wire::detail::in_message(M::name, objection(message, sending));
  }

  /// Goes by `message`, whether or not it passed `check`.
  template <class M>
  constexpr Event apply(Side from, const M& message, Milliseconds now) noexcept {
    Event event{Message{message}};
    if constexpr (std::is_same_v<M, Wave>) {
      if (wave_due_ > 0 && !wave_refused_) {
        event.audio = add_audio(wave_info_, wave_info_.head, message.tail, now);
      }
    } else if constexpr (std::is_same_v<M, Wave2>) {
      event.audio = add_audio(message, {}, message.audio, now);
      if (event.audio) event.audio->capture_time = message.capture_time;
    } else if constexpr (std::is_same_v<M, WaveConfirm>) {
      event.confirmation = blocks_.confirm(message, now);
    } else {
      note(message, now);
    }
    if (from == Side::server && !std::is_same_v<M, WaveInfo>) skip_wave();
    return event;
  }

  /// Takes the place of `apply` for a WaveInfo that is refused, so that its Wave is refused too
  /// and not read as some other PDU.
  constexpr void refuse(const WaveInfo& message) noexcept {
    wave_due_ = message.audio_size;
    wave_refused_ = true;
  }
  /// Gives up on the Wave that is due.
  constexpr void skip_wave() noexcept { wave_due_ = 0; }

  /// A confirmation must match one of this many latest Trainings.
  static constexpr std::size_t remembered_trainings = 8;

 private:
  struct OpenTraining {
    TrainingConfirm answer{};
    Milliseconds at{};
    bool open = false;
  };

  static constexpr Error too_soon(std::string_view reason) noexcept {
    return {Cause::out_of_order, {}, reason};
  }
  static constexpr Error fault(Cause cause, std::string_view field, std::size_t value) noexcept {
    return {cause, {}, field, static_cast<std::int64_t>(value)};
  }
  static constexpr Error fits(const FormatTable& table, const FormatList& formats) noexcept {
    if (table.holds(formats)) return {};
    return fault(Cause::no_room, "format buffer", 2 * FormatTable::size_of(formats));
  }

  constexpr Error needs(std::uint16_t least_version, std::uint32_t bits = 0) const noexcept {
    if (!negotiated_) return too_soon("no ClientFormats yet");
    if (version() < least_version) return fault(Cause::not_negotiated, "wVersion", version());
    return client_can(bits) ? Error{} : fault(Cause::not_negotiated, "dwFlags", flags_);
  }

  constexpr Error needs_udp(std::uint16_t least_version) const noexcept {
    if (const Error error = needs(least_version, capability::alive)) return error;
    return udp_port_ != 0 ? Error{} : fault(Cause::not_negotiated, "wDGramPort", 0);
  }

  constexpr Error block_objection(const auto& m, std::uint16_t least_version,
                                  bool sending) const noexcept {
    if (const Error error = needs(least_version, capability::alive)) return error;
    if (m.format_index >= accepted_.size()) {
      return fault(Cause::not_negotiated, "wFormatNo", m.format_index);
    }
    if (!sending) return {};
    if (!trained()) return too_soon("no TrainingConfirm yet");
    if (m.block != blocks_.next_number()) return fault(Cause::invalid_value, "cBlockNo", m.block);
    return {};
  }

  constexpr Error objection(const ServerFormats& m, bool /*sending*/) const noexcept {
    return fits(offer_, m.formats);
  }

  constexpr Error objection(const ClientFormats& m, bool /*sending*/) const noexcept {
    if (!offered_ || negotiated_) return too_soon("no offer to answer");
    if (const Error error = fits(accepted_, m.formats)) return error;
    const FormatList offer = server_formats();
    std::size_t index = 0;
    for (const Format& listed : m.formats) {
      if (!offer.contains(listed)) return fault(Cause::not_negotiated, "sndFormats", index);
      ++index;
    }
    return {};
  }

  constexpr Error objection(const QualityMode& m, bool /*sending*/) const noexcept {
    if (const Error error = needs(since::quality_mode)) return error;
    if (m.quality <= Quality::high) return {};
    return fault(Cause::invalid_value, "wQualityMode", static_cast<std::size_t>(m.quality));
  }

  constexpr Error objection(const Training& m, bool sending) const noexcept {
    if (const Error error = needs(0)) return error;
    if (!sending || m.pack_size == m.proper_pack_size()) return {};
    return fault(Cause::invalid_value, "wPackSize", m.pack_size);
  }

  constexpr Error objection(const TrainingConfirm& m, bool /*sending*/) const noexcept {
    Error error = too_soon("no Training to confirm");
    for (const OpenTraining& training : trainings_) {
      if (!training.open) continue;
      if (training.answer == m) return {};
      error = training.answer.timestamp == m.timestamp
                  ? fault(Cause::invalid_value, "wPackSize", m.pack_size)
                  : fault(Cause::invalid_value, "wTimeStamp", m.timestamp);
    }
    return error;
  }

  constexpr Error objection(const WaveInfo& m, bool sending) const noexcept {
    if (const Error error = block_objection(m, 0, sending)) return error;
    // The layout allows a Wave that is all padding, but MS-RDPEA 3.3.5.2.1.1 does not.
    if (!sending || m.audio_size > m.head.size()) return {};
    return fault(Cause::invalid_value, "BodySize", m.audio_size + 8U);
  }

  constexpr Error objection(const Wave& m, bool /*sending*/) const noexcept {
    if (wave_due_ == 0) return too_soon("no WaveInfo before it");
    if (wave_refused_) return too_soon("its WaveInfo was refused");
    const std::size_t size = wave_info_.head.size() + m.tail.size();
    return size == wave_due_ ? Error{} : fault(Cause::bad_length, "data", size);
  }

  constexpr Error objection(const Wave2& m, bool sending) const noexcept {
    return block_objection(m, since::wave2, sending);
  }

  constexpr Error objection(const WaveConfirm& m, bool /*sending*/) const noexcept {
    if (blocks_.knows(m.block)) return {};
    return fault(Cause::invalid_value, "cConfirmedBlockNo", m.block);
  }

  constexpr Error objection(const Close& /*m*/, bool /*sending*/) const noexcept {
    return needs(0);
  }
  constexpr Error objection(const Volume& /*m*/, bool /*sending*/) const noexcept {
    return needs(0, capability::volume);
  }
  constexpr Error objection(const Pitch& /*m*/, bool /*sending*/) const noexcept {
    return needs(0, capability::pitch);
  }
  constexpr Error objection(const CryptKey& /*m*/, bool sending) const noexcept {
    return sending ? needs_udp(0) : needs(0);
  }

  constexpr Error objection(const WaveEncrypt& m, bool sending) const noexcept {
    if (const Error error = needs_udp(0)) return error;
    if (m.has_signature != context().signatures) {
      return fault(Cause::not_negotiated, "signature", version());
    }
    return block_objection(m, 0, sending);
  }

  constexpr Error objection(const UdpWave& m, bool sending) const noexcept {
    if (const Error error = needs_udp(since::udp_fragments)) return error;
    // A fragment names no format, and any list that can have audio has a first one.
    return block_objection(UdpWaveLast{.block = m.block}, 0, sending);
  }

  constexpr Error objection(const UdpWaveLast& m, bool sending) const noexcept {
    if (const Error error = needs_udp(since::udp_fragments)) return error;
    if (m.total_size < m.data.size()) return fault(Cause::bad_length, "wTotalSize", m.total_size);
    return block_objection(m, 0, sending);
  }

  static constexpr Error objection(const Unknown& m, bool /*sending*/) noexcept {
    const bool taken = m.type >= Close::type && m.type <= Wave2::type;
    return taken ? fault(Cause::invalid_value, "msgType", m.type) : Error{};
  }

  constexpr void note(const ServerFormats& m, Milliseconds /*now*/) noexcept {
    offer_.assign(m.formats);
    accepted_.assign({});
    blocks_.restart_after(m.last_block);
    server_version_ = m.version;
    client_version_ = udp_port_ = 0;
    flags_ = 0;
    trainings_ = {};
    training_round_trip_.reset();
    quality_.reset();
    offered_ = true;
    negotiated_ = playing_ = closed_ = false;
  }

  constexpr void note(const ClientFormats& m, Milliseconds /*now*/) noexcept {
    accepted_.assign(m.formats);
    client_version_ = m.version;
    flags_ = m.flags;
    udp_port_ = m.udp_port;
    negotiated_ = true;
  }

  constexpr void note(const Training& m, Milliseconds now) noexcept {
    trainings_[next_training_] = {{m.timestamp, m.pack_size}, now, true};
    next_training_ = (next_training_ + 1) % remembered_trainings;
  }

  constexpr void note(const TrainingConfirm& m, Milliseconds now) noexcept {
    for (OpenTraining& training : trainings_) {
      if (!training.open) continue;
      // A tolerant session takes a wrong answer for a sign of life, and still expects the right
      // one.
      if (!trained() || training.answer == m) training_round_trip_ = now - training.at;
      if (training.answer != m) continue;
      training.open = false;
      return;
    }
  }

  constexpr void note(const WaveInfo& m, Milliseconds /*now*/) noexcept {
    wave_info_ = m;
    wave_due_ = m.audio_size;
    wave_refused_ = false;
  }

  constexpr void note(const QualityMode& m, Milliseconds /*now*/) noexcept { quality_ = m.quality; }
  constexpr void note(const Close& /*m*/, Milliseconds /*now*/) noexcept {
    playing_ = false;
    closed_ = true;
  }
  constexpr void note(const WaveEncrypt& m, Milliseconds now) noexcept { add_block(m, now); }
  constexpr void note(const UdpWaveLast& m, Milliseconds now) noexcept { add_block(m, now); }
  constexpr void note(const auto& /*m*/, Milliseconds /*now*/) noexcept {}

  constexpr void add_block(const auto& m, Milliseconds now) noexcept {
    blocks_.add(m.block, m.timestamp, now);
    playing_ = true;
  }

  constexpr std::optional<Audio> add_audio(const auto& m, Bytes head, Bytes tail,
                                           Milliseconds now) noexcept {
    const bool in_sequence = m.block == blocks_.next_number();
    add_block(m, now);
    const std::optional<Format> listed = format(m.format_index);
    if (!listed) return std::nullopt;
    return Audio{m.timestamp, m.format_index, m.block, in_sequence, {}, *listed, head, tail};
  }

  FormatTable offer_;
  FormatTable accepted_;
  Blocks blocks_;
  std::array<OpenTraining, remembered_trainings> trainings_{};
  std::size_t next_training_ = 0;
  std::optional<Milliseconds> training_round_trip_;
  std::optional<Quality> quality_;
  WaveInfo wave_info_;
  std::size_t wave_due_ = 0;
  std::uint32_t flags_ = 0;
  std::uint16_t server_version_ = 0;
  std::uint16_t client_version_ = 0;
  std::uint16_t udp_port_ = 0;
  bool wave_refused_ = false;
  bool offered_ = false;
  bool negotiated_ = false;
  bool playing_ = false;
  bool closed_ = false;
};

}  // namespace proto::rdpsnd
