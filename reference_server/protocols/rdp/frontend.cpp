#include "reference_server/protocols/rdp/frontend.hpp"

#include <fmt/format.h>

#include <array>
#include <utility>

#include "reference_server/protocols/rdp/viewer.hpp"
#include "support/failure.hpp"

namespace deskproto::server::rdp {

Frontend::Frontend(const core::Services& services, Settings settings)
    : services_{services}, settings_{std::move(settings)} {
  constexpr std::size_t longest = proto::rdp::max_text_units - 1;
  std::array<std::uint8_t, 2 * longest> wide{};
  if (!proto::rdp::to_utf16(settings_.password.value_or(""), wide) ||
      !proto::rdp::to_utf16(settings_.view_password, wide)) {
    throw Failure{fmt::format(
        "RDP clients cannot send this password; give up to {} characters of UTF-8", longest)};
  }
}

Frontend::~Frontend() = default;

void Frontend::add_viewer(std::unique_ptr<Stream> stream, std::unique_ptr<Ticket> ticket) {
  viewers_.push_back(std::make_unique<Viewer>(*this, std::move(stream), std::move(ticket)));
}

void Frontend::remove(const Viewer& viewer) {
  std::erase_if(viewers_, [&](const auto& owned) { return owned.get() == &viewer; });
}

}  // namespace deskproto::server::rdp
