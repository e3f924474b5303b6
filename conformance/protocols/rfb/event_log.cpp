#include "conformance/protocols/rfb/event_log.hpp"

#include <type_traits>

namespace deskproto::rfb {

using namespace proto::rfb;

template <class Items>
auto& EventLog::copy(const Items& items) {
  using Item = std::remove_cvref_t<decltype(*items.begin())>;
  auto owned = std::make_shared<std::vector<Item>>(items.begin(), items.end());
  bytes_ += owned->size() * sizeof(Item);
  storage_.push_back(owned);
  return *owned;
}

/// False while a payload is incomplete.
template <class M>
bool EventLog::own_views(M& m) {
  if constexpr (requires { m.payload; }) {
    if (m.payload.first()) pieces_.clear();
    pieces_.insert(pieces_.end(), m.payload.data.begin(), m.payload.data.end());
    if (!m.payload.last()) return false;
    m.payload = proto::Bytes{copy(pieces_)};
  }
  if constexpr (requires { m.types; }) m.types = copy(m.types);
  if constexpr (requires { m.offered; }) m.offered = copy(m.offered);
  if constexpr (requires { m.screens; }) m.screens = copy(m.screens);
  if constexpr (requires { m.colours; }) m.colours = copy(m.colours);
  if constexpr (requires { m.encodings.contains(Encoding{}); }) m.encodings = copy(m.encodings);
  if constexpr (requires { m.sizes; }) m.sizes = copy(m.sizes);
  if constexpr (requires { m.data; }) m.data = copy(m.data);
  if constexpr (requires { m.audio; }) m.audio.codecs = copy(m.audio.codecs);
  if constexpr (requires { m.desktop_name; }) {
    m.desktop_name = proto::Text{proto::Bytes{copy(m.desktop_name.bytes())}};
  }
  if constexpr (std::is_same_v<M, FailureReason>) {
    m.reason = proto::Text{proto::Bytes{copy(m.reason.bytes())}};
  } else if constexpr (std::is_same_v<M, TightCapabilities>) {
    m = {copy(m.server_messages), copy(m.client_messages), copy(m.encodings)};
  } else if constexpr (std::is_same_v<M, AppleParameters>) {
    m = {m.generator, copy(m.prime), copy(m.public_value)};
  } else if constexpr (std::is_same_v<M, CursorImage>) {
    m.pixels = {copy(std::span{m.pixels.data(), m.pixels.size().area()}).data(), m.pixels.size()};
  }
  return true;
}

void EventLog::add(const Event& event) {
  Event kept = event;
  if (!std::visit([this](auto& message) { return own_views(message); }, kept)) return;
  events_.push_back(kept);
  bytes_ += sizeof kept;
}

void EventLog::clear() {
  events_.clear();
  storage_.clear();
  bytes_ = 0;
}

std::string_view name_of_event(const Event& event) {
  return std::visit([](const auto& message) { return message.name; }, event);
}

}  // namespace deskproto::rfb
