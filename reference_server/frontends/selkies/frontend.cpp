#include "reference_server/frontends/selkies/frontend.hpp"

#include <utility>

#include "reference_server/frontends/selkies/encoder_threads.hpp"
#include "reference_server/frontends/selkies/viewer.hpp"

namespace deskproto::selkies {

Frontend::Frontend(const Services& services, Settings settings)
    : services_{services},
      settings_{std::move(settings)},
      encoders_{std::make_unique<EncoderThreads>(services.loop)} {}

Frontend::~Frontend() = default;

void Frontend::add_viewer(Dialect dialect, std::unique_ptr<WebSocketStream> stream,
                          std::unique_ptr<Ticket> ticket) {
  const auto make = dialect == Dialect::document ? make_document_viewer : make_upstream_viewer;
  viewers_.push_back(make({*this, std::move(stream), std::move(ticket)}));
  viewers_.back()->start();
}

void Frontend::remove(const Viewer& viewer) {
  std::erase_if(viewers_, [&](const auto& owned) { return owned.get() == &viewer; });
}

}  // namespace deskproto::selkies
