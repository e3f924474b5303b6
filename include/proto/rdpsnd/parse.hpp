#pragma once

#include <cstddef>
#include <cstdint>

#include "proto/rdpsnd/messages.hpp"

namespace proto::rdpsnd {

/// What the bytes of a server's message do not say about themselves.
struct Context {
  std::size_t wave_due = 0;  ///< After a `WaveInfo`, its `audio_size`.
  bool signatures = true;    ///< Whether a `WaveEncrypt` has one.
};

namespace detail {

template <class M>
constexpr Result<Message> parse_as(Bytes input, const Limits& limits,
                                   const M& start = {}) noexcept {
  const Result<M> message = wire::parse<M>(input, limits, wire::Payloads::whole, start);
  if (!message) return message.error();
  return {Message{*message}, message.size()};
}

}  // namespace detail

/// Reads the PDU at the start of `input`, and checks no rule of order or negotiation.
constexpr Result<Message> parse(Side from, Bytes input, const Context& context = {},
                                const Limits& limits = {}) noexcept {
  using detail::parse_as;
  if (from == Side::server && context.wave_due > 0) {
    if (input.size() >= context.wave_due) {
      return parse_as<Wave>(input.first(context.wave_due), limits);
    }
    return Error{Cause::need_more, Wave::name, {}, static_cast<std::int64_t>(context.wave_due)};
  }
  if (input.empty()) return Error{Cause::need_more, {}, "msgType", 1};
  if (from == Side::client) {
    switch (input[0]) {
      case WaveConfirm::type: return parse_as<WaveConfirm>(input, limits);
      case TrainingConfirm::type: return parse_as<TrainingConfirm>(input, limits);
      case ClientFormats::type: return parse_as<ClientFormats>(input, limits);
      case QualityMode::type: return parse_as<QualityMode>(input, limits);
      default: return parse_as<Unknown>(input, limits);
    }
  }
  switch (input[0]) {
    case Close::type: return parse_as<Close>(input, limits);
    case WaveInfo::type: return parse_as<WaveInfo>(input, limits);
    case Volume::type: return parse_as<Volume>(input, limits);
    case Pitch::type: return parse_as<Pitch>(input, limits);
    case Training::type: return parse_as<Training>(input, limits);
    case ServerFormats::type: return parse_as<ServerFormats>(input, limits);
    case CryptKey::type: return parse_as<CryptKey>(input, limits);
    case WaveEncrypt::type:
      return parse_as(input, limits, WaveEncrypt{.has_signature = context.signatures});
    case UdpWave::type: return parse_as<UdpWave>(input, limits);
    case UdpWaveLast::type: return parse_as<UdpWaveLast>(input, limits);
    case Wave2::type: return parse_as<Wave2>(input, limits);
    default: return parse_as<Unknown>(input, limits);
  }
}

}  // namespace proto::rdpsnd
