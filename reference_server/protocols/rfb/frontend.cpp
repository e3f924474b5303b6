#include "reference_server/protocols/rfb/frontend.hpp"

#include <utility>

#include "reference_server/protocols/rfb/viewer.hpp"

namespace deskproto::server::rfb {

Frontend::Frontend(const core::Services& services, Settings settings)
    : services_{services},
      settings_{std::move(settings)},
      encoders_{std::make_unique<SharedUpdates>(services)} {}

Frontend::~Frontend() = default;

void Frontend::add_viewer(std::unique_ptr<Stream> stream, std::unique_ptr<Ticket> ticket,
                          std::function<void()> on_gone) {
  viewers_.push_back(
      std::make_unique<Viewer>(*this, std::move(stream), std::move(ticket), settings_.security));
  viewers_.back()->on_gone = std::move(on_gone);
}

void Frontend::add_web_viewer(std::unique_ptr<Stream> stream, std::unique_ptr<Ticket> ticket,
                              bool has_token, bool is_guest, std::string tab) {
  for (const auto& old : viewers_) {
    if (!tab.empty() && old->tab == tab) old->disconnect("its page has connected again");
  }
  // HTTPS takes the place of a type's own encryption. Without it, no password must go in its stead.
  std::vector<proto::rfb::Security> logins;
  for (const proto::rfb::Security type : settings_.security) {
    const proto::rfb::Security login =
        has_token ? proto::rfb::Security::none : proto::rfb::login_of(type);
    if (login == type || login == proto::rfb::Security::none || stream->encrypted())
      logins.push_back(login);
  }
  viewers_.push_back(
      std::make_unique<Viewer>(*this, std::move(stream), std::move(ticket), std::move(logins)));
  viewers_.back()->tab = std::move(tab);
  viewers_.back()->is_guest = is_guest;
}

void Frontend::evict_all_but(const Viewer& survivor) {
  for (const auto& viewer : viewers_) {
    if (viewer.get() != &survivor && viewer->logged_in()) {
      viewer->disconnect("another viewer asked for exclusive access");
    }
  }
}

void Frontend::remove(const Viewer& viewer) {
  if (viewer.on_gone) viewer.on_gone();
  std::erase_if(viewers_, [&](const auto& owned) { return owned.get() == &viewer; });
  encoders_->trim();
}

}  // namespace deskproto::server::rfb
