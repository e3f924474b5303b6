#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "proto/rdp/detail/envelopes.hpp"

namespace proto::rdp::detail {

/// Turns one side's stream into events, and keeps the conversation up to date with them.
///
/// A packet may hold several PDUs, and a PDU several items. The packet stays in the inbox until
/// its last event, and places in it are offsets, so that the caller may stop at any event.
template <Side From>
class Receiver {
 public:
  /// Unless it `routes` dynamic channels, their carrier is a static channel like any other.
  constexpr Receiver(Conversation& conversation, const Limits& limits, bool routes) noexcept
      : conversation_{conversation}, limits_{limits}, routes_{routes} {}

  constexpr void feed(Bytes input) noexcept { inbox_.feed(error_ || ended_ ? Bytes{} : input); }
  constexpr void discard_input() noexcept { inbox_.discard(); }
  constexpr void release_input() noexcept {
    if (error_ || ended_) inbox_.discard();
    if (!inbox_.keep()) fail({Cause::no_room, {}, "input buffer"});
  }

  constexpr const Error& error() const noexcept { return error_; }
  constexpr bool has_input() const noexcept { return !inbox_.empty(); }
  /// Where the latest packet starts in the stream.
  constexpr std::uint64_t start() const noexcept { return start_; }

  /// The offset of `error` counts from the start of the latest packet.
  constexpr void fail(Error error) noexcept {
    error.offset += start_;
    if (!error_ && error) error_ = error;
  }

  constexpr void finish() noexcept {
    bool whole = !has_input();
    for (const ChunkCounter& counter : chunks_) whole = whole && counter.between_messages();
    if (!whole && !ended_) fail({Cause::truncated});
  }

  const Event* next() noexcept {
    for (found_ = false; !found_ && !error_ && !ended_;) {
      const bool fresh = packet_size_ == 0;
      if (fresh && !gather_packet()) break;
      packet_ = inbox_.view().first(packet_size_);
      fresh ? read_packet() : items_left_ > 0 ? read_item() : read_pdu();
      if (items_left_ == 0 && pdus_.empty()) {
        inbox_.consume(packet_size_);
        packet_size_ = 0;
      }
    }
    return found_ && !error_ ? &event_ : nullptr;
  }

 private:
  static constexpr bool from_client = From == Side::client;

  /// A part of the packet.
  struct Range {
    std::size_t begin = 0;
    std::size_t end = 0;
    constexpr bool empty() const noexcept { return begin == end; }
  };

  /// How far the message on a dynamic channel has come.
  struct Progress {
    std::uint32_t id = 0;
    std::size_t received = 0;
    std::size_t total = 0;
  };

  Range range_of(Bytes part) const noexcept {
    if (part.empty()) return {};
    const auto begin = static_cast<std::size_t>(part.data() - packet_.data());
    return {begin, begin + part.size()};
  }
  Bytes bytes_of(Range range) const noexcept {
    return packet_.subspan(range.begin, range.end - range.begin);
  }

  bool gather_packet() noexcept {
    for (std::size_t wanted = 1; inbox_.gather(wanted);) {
      start_ = inbox_.position();
      const std::uint8_t first = inbox_.view()[0];
      const bool is_nla = conversation_.stage() == Stage::nla;
      if (first != tpkt_version && !is_nla && !conversation_.logged_in()) {
        fail({Cause::invalid_value, Tpkt<>::name, "version", first});
        return false;
      }
      const Result<std::size_t> size =
          is_nla ? credssp_size(inbox_.view()) : packet_size(inbox_.view());
      if (size.need_more()) {
        wanted = size.needed();
        continue;
      }
      fail(size.error());
      if (size && (*size > (is_nla ? limits_.nla_bytes : limits_.packet_bytes) ||
                   *size > inbox_.capacity())) {
        fail({Cause::over_limit, is_nla ? CredSsp::name : Tpkt<>::name, "length",
              static_cast<std::int64_t>(*size)});
      }
      if (error_ || !inbox_.gather(*size)) return false;
      packet_size_ = *size;
      return true;
    }
    return false;
  }

  /// `bytes` are all that there will be, so wanting more is an error.
  template <class M>
  Result<M> parse(Bytes bytes, const M& known = {}) noexcept {
    const Result<M> result = wire::parse(bytes, wire::NoLimits{}, wire::Payloads::whole, known);
    if (result) return result;
    Error error = result.error();
    if (result.need_more()) {
      error = {Cause::bad_length, M::name, "length", static_cast<std::int64_t>(bytes.size())};
    }
    error.offset += range_of(bytes).begin;
    fail(error);
    return result;
  }

  template <class M>
  void deliver(const M& message) noexcept {
    fail(conversation_.template check<M>());
    if (error_) return;
    conversation_.apply(From, message);
    event_.template emplace<M>(message);
    found_ = true;
    ended_ = OneOf<M, Disconnect>;
  }

  /// Returns the count of bytes taken.
  template <class M>
  std::size_t read(Bytes bytes) noexcept {
    const Result<M> message = parse<M>(bytes);
    if (message) deliver(*message);
    return message.size();
  }

  template <class M>
  std::size_t read_fast(Bytes bytes) noexcept {
    const Result<Fast<M>> fast = parse<Fast<M>>(bytes);
    if (fast) deliver(fast->message);
    return fast.size();
  }

  /// Reads whichever of `Messages` has `type`.
  template <class... Messages>
  void read_one_of(Layer layer, std::uint16_t type, Bytes bytes) noexcept {
    const bool known = ((type == Messages::type && (read<Messages>(bytes), true)) || ...);
    if (!known) deliver(Other{layer, type, bytes});
  }

  void read_packet() noexcept {
    if (conversation_.stage() == Stage::nla) return static_cast<void>(read<CredSsp>(packet_));
    fast_ = packet_[0] != tpkt_version;
    if (fast_) {
      const auto fast = parse(packet_, FastPath<>{From});
      if (!fast) return;
      if (from_client) return start_items(fast->count, fast->body.bytes);
      pdus_ = range_of(fast->body.bytes);
      return;
    }
    constexpr std::uint8_t disconnect_request = 0x80;
    using Opening = std::conditional_t<from_client, ConnectionRequest, ConnectionConfirm>;
    const auto tpkt = parse<Tpkt<>>(packet_);
    if (!tpkt) return;
    const Bytes unit = tpkt->body.bytes;
    const std::uint8_t code = unit.size() > 1 ? unit[1] : 0;
    if (code == disconnect_request) return deliver(Disconnect{});
    if (code == Opening::type) return static_cast<void>(read<Opening>(unit));
    if (const auto data = parse<X224Data<>>(unit)) read_mcs(data->body.bytes);
  }

  void read_mcs(Bytes bytes) noexcept {
    const auto type = static_cast<std::uint8_t>(wire::Reader{bytes}.read(u8) >> 2);
    if (type == send_data_type(From)) {
      if (const auto data = parse<SendData<>>(bytes)) read_data(data->channel, data->body.bytes);
    } else if constexpr (from_client) {
      read_one_of<ConnectInitial, ErectDomain, AttachUserRequest, ChannelJoinRequest, Disconnect>(
          Layer::mcs, type, bytes);
    } else {
      read_one_of<ConnectResponse, AttachUserConfirm, ChannelJoinConfirm, Disconnect>(Layer::mcs,
                                                                                      type, bytes);
    }
  }

  void read_data(std::uint16_t channel, Bytes bytes) noexcept {
    if (channel != conversation_.io_channel()) return read_chunk(channel, bytes);
    if (conversation_.logged_in()) {
      pdus_ = range_of(bytes);
      return;
    }
    const auto secured = parse<Secured<>>(bytes);
    if (!secured) return;
    if ((secured->flags & Secured<>::encrypted) != 0) {
      return fail({Cause::not_negotiated, Secured<>::name, "encryption", secured->flags});
    }
    const auto type = static_cast<std::uint16_t>(
        secured->flags & (Licence::type | bit_if(from_client, ClientInfo::type)));
    read_one_of<ClientInfo, Licence>(Layer::security, type != 0 ? type : secured->flags & 0xFF3F,
                                     secured->body.bytes);
  }

  void read_chunk(std::uint16_t id, Bytes bytes) noexcept {
    const Channel* channel = conversation_.channel(id);
    if (channel == nullptr) return deliver(Other{Layer::channel, id, bytes});
    const auto chunk = parse<Chunk>(bytes);
    if (!chunk) return;
    if ((chunk->flags & (Chunk::compressed | Chunk::suspend_or_resume)) != 0) {
      return deliver(Other{Layer::channel, id, bytes});
    }
    const auto index = static_cast<std::size_t>(channel - conversation_.channels().data());
    const Result<Piece> piece = chunks_[index].add(*chunk);
    if (!piece) return fail(piece.error());
    if (!routes_ || channel->definition.name().view() != dynamic_carrier) {
      return deliver(ChannelData{id, channel->definition.name(), *piece});
    }
    if (!piece->first() || !piece->last() || piece->data.empty())
      return deliver(Other{Layer::channel, id, bytes});
    read_dynamic(id, piece->data);
  }

  void read_dynamic(std::uint16_t carrier, Bytes bytes) noexcept {
    using Opening = std::conditional_t<from_client, ChannelOpened, OpenChannel>;
    const int type = bytes[0] >> 4;
    if (type == DynamicCapabilities::type)
      return static_cast<void>(read<DynamicCapabilities>(bytes));
    if (type == CloseChannel::type) return static_cast<void>(read<CloseChannel>(bytes));
    if (type == Opening::type) return static_cast<void>(read<Opening>(bytes));
    if (type != DynamicData::first_type && type != DynamicData::type)
      return deliver(Other{Layer::channel, carrier, bytes});
    const auto part = parse(bytes, DynamicData{type == DynamicData::first_type});
    if (!part) return;
    // Data may cross a CloseChannel on its way.
    const std::uint16_t number = conversation_.dynamic_number(part->id);
    const DynamicChannel* channel = conversation_.dynamic_channel(number);
    if (channel == nullptr) return deliver(Other{Layer::channel, carrier, bytes});
    Progress& progress = progress_[number - 1];
    if (part->states_total || progress.received == progress.total || progress.id != part->id) {
      progress = {part->id, 0, part->states_total ? part->total : part->data.size()};
    }
    if (part->data.size() > progress.total - progress.received) {
      return fail({Cause::bad_length, DynamicData::name, "length",
                   static_cast<std::int64_t>(progress.total)});
    }
    const Piece piece{part->data, progress.received, progress.total};
    progress.received += part->data.size();
    if (!piece.data.empty() || piece.total == 0)
      deliver(ChannelData{number, channel->name(), piece});
  }

  void read_pdu() noexcept {
    if (fast_) return read_fast_update();
    const auto pdu = parse<ShareControl<>>(bytes_of(pdus_));
    if (!pdu) return;
    pdus_.begin += pdu.size();
    if (pdu->type == ShareData<>::control_type) {
      if (const auto data = parse<ShareData<>>(pdu->body.bytes)) read_share_data(*data);
    } else if constexpr (from_client) {
      read_one_of<ConfirmActive>(Layer::control, pdu->type, pdu->body.bytes);
    } else {
      read_one_of<DemandActive, DeactivateAll>(Layer::control, pdu->type, pdu->body.bytes);
    }
  }

  void read_share_data(const ShareData<>& data) noexcept {
    const Bytes bytes = data.body.bytes;
    if ((data.compression & data.compressed) != 0)
      return deliver(Other{Layer::data, data.type, bytes});
    if constexpr (from_client) {
      if (data.type != InputEvents<>::type) {
        read_one_of<Synchronize, Control, FontList, RefreshRect, SuppressOutput, ShutdownRequest>(
            Layer::data, data.type, bytes);
      } else if (const auto input = parse<InputEvents<>>(bytes)) {
        start_items(input->count, input->body.bytes);
      }
    } else {
      const std::uint16_t update_type = wire::Reader{bytes}.read(u16le);
      const auto is = [&]<class M>(const M& /*kind*/) {
        return data.type == M::type && update_type == M::update_type;
      };
      if (is(BitmapUpdate{})) return start_bitmaps(bytes);
      if (is(ScreenCopy{}) && wire::parse<ScreenCopy>(bytes))
        return static_cast<void>(read<ScreenCopy>(bytes));
      if (is(CursorImage{})) return static_cast<void>(read<CursorImage>(bytes));
      if (is(SystemCursor{})) return static_cast<void>(read<SystemCursor>(bytes));
      read_one_of<Synchronize, Control, FontMap, ErrorInfo>(Layer::data, data.type, bytes);
    }
  }

  void read_fast_update() noexcept {
    if constexpr (!from_client) {
      const auto update = parse<FastUpdate>(bytes_of(pdus_));
      if (!update) return;
      pdus_.begin += update.size();
      if (update->readable() && update->type() == FastUpdate::orders &&
          wire::parse<Fast<ScreenCopy>>(update->data)) {
        return static_cast<void>(read_fast<ScreenCopy>(update->data));
      }
      switch (update->readable() ? update->type() : 0) {
        case FastUpdate::bitmap: return start_bitmaps(update->data);
        case FastUpdate::no_cursor: return deliver(SystemCursor{false});
        case FastUpdate::default_cursor: return deliver(SystemCursor{true});
        case FastUpdate::cursor_shape:
          return static_cast<void>(read_fast<CursorImage>(update->data));
        default: return deliver(Other{Layer::fast_path, update->type(), update->data});
      }
    }
  }

  void start_bitmaps(Bytes bytes) noexcept {
    const auto update = parse<BitmapUpdate>(bytes);
    if (update) start_items(update->bitmaps.size(), bytes.subspan(wire::size_of(BitmapUpdate{})));
  }

  void start_items(std::size_t count, Bytes bytes) noexcept {
    items_left_ = count;
    items_ = range_of(bytes);
  }

  void read_item() noexcept {
    --items_left_;
    const Bytes bytes = bytes_of(items_);
    if constexpr (from_client) {
      items_.begin +=
          read_input<KeyEvent, UnicodeEvent, PointerEvent, ExtendedPointerEvent, LockKeys>(bytes);
    } else {
      items_.begin += read<Bitmap>(bytes);
    }
  }

  template <class... Inputs>
  std::size_t read_input(Bytes bytes) noexcept {
    if (!fast_) {
      const auto event = parse<SlowEvent<>>(up_to(bytes, SlowEvent<>::size));
      if (event) read_one_of<Inputs...>(Layer::input, event->type, event->body.bytes);
      return event.size();
    }
    const int type = wire::Reader{bytes}.read(u8) >> 5;
    std::size_t size = 0;
    const bool known =
        ((type == Inputs::fast_type && (size = read_fast<Inputs>(bytes), true)) || ...);
    if (!known) fail({Cause::unknown_type, FastPath<>::name, "event", type, items_.begin});
    return size;
  }

  Conversation& conversation_;
  Limits limits_;
  bool routes_;
  std::array<Progress, max_dynamic_channels> progress_{};
  wire::detail::Inbox<0xFFFF> inbox_;
  std::uint64_t start_ = 0;
  std::size_t packet_size_ = 0;
  Bytes packet_;
  bool fast_ = false;
  Range pdus_;
  Range items_;
  std::size_t items_left_ = 0;
  std::array<ChunkCounter, max_channels> chunks_{};
  Event event_;
  bool found_ = false;
  bool ended_ = false;
  Error error_;
};

}  // namespace proto::rdp::detail
