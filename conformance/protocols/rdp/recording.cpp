#include "conformance/protocols/rdp/recording.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "proto/rdp/event.hpp"

namespace deskproto::rdp {
namespace {

namespace rdp = proto::rdp;

constexpr std::array<std::uint8_t, 11> plain_request{3, 0, 0, 11, 6, rdp::ConnectionRequest::type};
constexpr std::array<std::uint8_t, 11> plain_confirm{3, 0, 0, 11, 6, rdp::ConnectionConfirm::type};

}  // namespace

void blank_out(std::vector<std::uint8_t>& bytes, proto::Bytes secret) {
  for (auto found = std::ranges::search(bytes, secret); !found.empty();
       found = std::ranges::search(found.end(), bytes.end(), secret.begin(), secret.end())) {
    std::ranges::fill(found, 0);
  }
}

void record_plain_start(engine::Transcript& transcript) {
  transcript.restart();
  transcript.add(proto::Side::client, plain_request);
  transcript.add(proto::Side::server, plain_confirm);
}

std::vector<std::uint8_t> NlaFilter::pass(proto::Bytes bytes) {
  constexpr std::uint8_t der_sequence = 0x30;
  held_.insert(held_.end(), bytes.begin(), bytes.end());
  while (filtering_ && !held_.empty()) {
    filtering_ = held_[0] == der_sequence;
    if (!filtering_) break;
    const auto message = proto::wire::parse<rdp::CredSsp>(held_);
    if (!message) return {};
    held_.erase(held_.begin(), held_.begin() + static_cast<std::ptrdiff_t>(message.size()));
  }
  return std::exchange(held_, {});
}

}  // namespace deskproto::rdp
