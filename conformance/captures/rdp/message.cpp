#include "conformance/captures/rdp/message.hpp"

#include "conformance/protocols/rdp/judges/audit.hpp"
#include "proto/wire/inspect.hpp"

namespace deskproto::captures {
namespace {

/// Layouts show no lengths, but this one is what people compare with a peer's log.
std::optional<std::size_t> body_size(const RdpMessage& message) {
  using namespace proto::rdpsnd;
  const Message& pdu = message.sound->message;
  const bool has_header = !std::holds_alternative<Wave>(pdu) &&
                          !std::holds_alternative<UdpWave>(pdu) &&
                          !std::holds_alternative<UdpWaveLast>(pdu);
  if (!has_header) return std::nullopt;
  const std::size_t own = message.sound_size - header_size;
  const auto* info = std::get_if<WaveInfo>(&pdu);
  return info != nullptr ? own + info->audio_size - info->head.size() : own;
}

}  // namespace

std::string_view collect_fields(const RdpMessage& message, Json& fields) {
  const auto* chunk = std::get_if<proto::rdp::ChannelData>(message.carriage);
  FieldCollector collector{fields, chunk != nullptr ? chunk->payload.data : proto::Bytes{}};
  const auto collect = [&](const auto& each) {
    proto::wire::inspect(each, collector);
    return each.name;
  };
  if (message.carriage != nullptr) return std::visit(collect, *message.carriage);

  if (const auto size = body_size(message)) {
    collector.value("BodySize", static_cast<std::int64_t>(*size));
  }
  const std::string_view name = std::visit(collect, message.sound->message);
  if (const auto& audio = message.sound->audio) {
    collector.value("audio-size", static_cast<std::int64_t>(audio->size()));
    collector.value("format", proto::Text{deskproto::rdp::describe(audio->format)});
  }
  if (const auto& confirmation = message.sound->confirmation) {
    collector.value("held-ms", confirmation->held);
  }
  return name;
}

}  // namespace deskproto::captures
