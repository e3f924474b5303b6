#include "conformance/record/login_filter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace deskproto::record {

using namespace proto::rfb;
using proto::Side;

proto::Bytes LoginFilter::pass(Side from, proto::Bytes bytes) {
  // wss starts with a ClientHello, and RDP has one after a single exchange.
  constexpr int latest_client_hello = 2;
  if (from == Side::client && client_writes_ < latest_client_hello) {
    ++client_writes_;
    if (proto::as_text(bytes).starts_with("\x16\x03"))
      warn_of("TLS", "turn that off at the server");
  }
  if (!observer_) return bytes;
  if (hides_ && from == Side::server &&
      observer_->conversation().stage() == Stage::security_types) {
    bytes = without_encrypted_types(bytes);
  }
  observe(from, bytes);
  return bytes;
}

proto::Bytes LoginFilter::without_encrypted_types(proto::Bytes bytes) {
  list_.insert(list_.end(), bytes.begin(), bytes.end());
  if (list_.size() <= list_.front()) return {};
  hides_ = false;
  const auto end = list_.begin() + 1 + list_.front();
  const auto is_hidden = [](std::uint8_t number) {
    const Security type{number};
    return type == Security::vencrypt || encrypts(type) || uses_rsa_aes(type);
  };
  if (std::all_of(list_.begin() + 1, end, is_hidden)) {
    if (list_.front() > 0) warn_("the server offers only encrypted types, so none is hidden");
    return list_;
  }
  const auto kept = std::remove_if(list_.begin() + 1, end, is_hidden);
  list_.front() = static_cast<std::uint8_t>(kept - list_.begin() - 1);
  list_.erase(kept, end);
  return list_;
}

void LoginFilter::observe(Side from, proto::Bytes bytes) {
  bool is_over = false;
  for (const Observation& seen : observer_->receive(from, bytes)) {
    if (const auto* unreadable = std::get_if<Unreadable>(&seen.event);
        unreadable != nullptr && (unreadable->encrypted || uses_rsa_aes(unreadable->security))) {
      warn_of(name_of(unreadable->security),
              "have the server offer None or VNC Authentication, and give --hide-encrypted");
    }
    is_over |= std::holds_alternative<ClientInit>(seen.event);
  }
  if (is_over || observer_->unreadable() || observer_->error(from)) observer_.reset();
}

void LoginFilter::warn_of(std::string_view encryption, std::string_view cure) {
  if (std::exchange(warned_, true)) return;
  warn_(fmt::format("it is now encrypted by {}, so dump, render and replay cannot read it; {}",
                    encryption, cure));
}

}  // namespace deskproto::record
