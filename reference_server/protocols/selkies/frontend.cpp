#include "reference_server/protocols/selkies/frontend.hpp"

#include <utility>

#include "reference_server/protocols/selkies/call.hpp"
#include "reference_server/protocols/selkies/viewer.hpp"
#include "support/log.hpp"

namespace deskproto::server::selkies {
namespace {

class SocketConnection final : public Connection {
 public:
  SocketConnection(Arrival arrival, Dialect dialect)
      : Connection{std::move(arrival)},
        viewer_{dialect == Dialect::document ? make_document_viewer(shared(), socket())
                                             : make_upstream_viewer(shared(), socket())} {}

 private:
  void on_started() override { viewer_->start(); }
  void on_message(proto::selkies::RawMessage raw) override { viewer_->on_message(raw); }
  void on_drained() override { viewer_->pump(); }

  std::unique_ptr<Viewer> viewer_;
};

}  // namespace

Frontend::Frontend(const core::Services& services) : shared_{new Shared{services}} {}

Frontend::~Frontend() = default;

void Frontend::add_viewer(Dialect dialect, Newcomer newcomer) {
  add(std::make_unique<SocketConnection>(
          Arrival{*shared_, tally(dialect), name_of(dialect), std::move(newcomer)}, dialect),
      dialect == Dialect::document ? Codec::jpeg : usual_codec());
}

void Frontend::add_caller(Signalling signalling, webrtc::Port& port, Newcomer newcomer) {
  const auto make = signalling == Signalling::document ? make_document_call : make_vnrit_call;
  add(make({*shared_, tally(signalling), name_of(signalling), std::move(newcomer)}, port),
      usual_codec());
}

void Frontend::add(std::unique_ptr<Connection> connection, Codec codec) {
  // The old link may be dead, so there is no goodbye to wait for.
  std::erase_if(connections_, [&](const auto& old) {
    const bool replaced = !old->tab().empty() && old->tab() == connection->tab();
    if (replaced) log::info("{}: disconnected: its page has connected again", old->name());
    return replaced;
  });
  Connection& added = *connections_.emplace_back(std::move(connection));
  added.start(codec, [this, &added] {
    std::erase_if(connections_, [&](const auto& owned) { return owned.get() == &added; });
  });
}

}  // namespace deskproto::server::selkies
