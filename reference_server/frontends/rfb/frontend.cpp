#include "reference_server/frontends/rfb/frontend.hpp"

#include <utility>

#include "reference_server/frontends/rfb/viewer.hpp"

namespace deskproto::vnc {

Frontend::Frontend(const Services& services, Settings settings)
    : services_{services},
      settings_{std::move(settings)},
      encoders_{std::make_unique<EncoderPool>(services.loop)} {}

Frontend::~Frontend() = default;

void Frontend::add_viewer(std::unique_ptr<Stream> stream, std::unique_ptr<Ticket> ticket) {
  viewers_.push_back(
      std::make_unique<Viewer>(*this, std::move(stream), std::move(ticket), settings_.security));
}

void Frontend::add_web_viewer(std::unique_ptr<Stream> stream, std::unique_ptr<Ticket> ticket,
                              bool has_token) {
  // HTTPS takes the place of a type's own encryption. Without it, no password must go in its stead.
  std::vector<rfb::Security> logins;
  for (const rfb::Security type : settings_.security) {
    const rfb::Security login = has_token ? rfb::Security::none : rfb::login_of(type);
    if (login == type || login == rfb::Security::none || stream->encrypted())
      logins.push_back(login);
  }
  viewers_.push_back(
      std::make_unique<Viewer>(*this, std::move(stream), std::move(ticket), std::move(logins)));
}

void Frontend::evict_all_but(const Viewer& survivor) {
  for (const auto& viewer : viewers_) {
    if (viewer.get() != &survivor && viewer->logged_in()) {
      viewer->disconnect("another viewer asked for exclusive access");
    }
  }
}

void Frontend::remove(const Viewer& viewer) {
  std::erase_if(viewers_, [&](const auto& owned) { return owned.get() == &viewer; });
  encoders_->trim();
}

}  // namespace deskproto::vnc
