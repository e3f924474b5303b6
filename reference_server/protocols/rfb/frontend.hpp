#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "reference_server/core/services.hpp"
#include "reference_server/protocols/rfb/settings.hpp"
#include "support/connection_limits.hpp"
#include "support/stream.hpp"
#include "support/tally.hpp"

namespace deskproto::server::rfb {

class SharedUpdates;
class Viewer;

/// Serves the desktop over RFB to any number of viewers.
class Frontend {
 public:
  Frontend(const core::Services& services, Settings settings);
  ~Frontend();

  /// `on_gone` is called when its connection has ended, unless the front end ends first.
  void add_viewer(std::unique_ptr<Stream> stream, std::unique_ptr<Ticket> ticket,
                  std::function<void()> on_gone = {});
  /// A WebSocket brings its own TLS, and a viewer that had the token needs no password. It takes
  /// the place of an earlier viewer from the same browser tab.
  void add_web_viewer(std::unique_ptr<Stream> stream, std::unique_ptr<Ticket> ticket,
                      bool has_token, bool is_guest, std::string tab);

  Tally& tally() { return tally_; }

 private:
  friend class Viewer;

  const core::Services& services() const { return services_; }
  const Settings& settings() const { return settings_; }
  SharedUpdates& encoders() { return *encoders_; }
  void evict_all_but(const Viewer& survivor);
  void remove(const Viewer& viewer);

  core::Services services_;
  Settings settings_;
  Tally tally_;
  std::unique_ptr<SharedUpdates> encoders_;
  std::vector<std::unique_ptr<Viewer>> viewers_;
};

}  // namespace deskproto::server::rfb
