#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "reference_server/core/services.hpp"
#include "support/connection_limits.hpp"
#include "support/stream.hpp"
#include "support/tally.hpp"
#include "support/tls.hpp"

namespace deskproto::server::rdp {

class Viewer;

struct Settings {
  std::optional<std::string> password;  ///< Without one, anybody may come in.
  std::string view_password;            ///< For guests. May be empty.
  std::shared_ptr<TlsContext> tls;
};

/// Serves the desktop and its sound over RDP to any number of clients.
class Frontend {
 public:
  /// Throws `Failure` for a password that no client could send.
  Frontend(const core::Services& services, Settings settings);
  ~Frontend();

  void add_viewer(std::unique_ptr<Stream> stream, std::unique_ptr<Ticket> ticket);

  Tally& tally() { return tally_; }

 private:
  friend class Viewer;

  void remove(const Viewer& viewer);

  core::Services services_;
  Settings settings_;
  Tally tally_;
  std::vector<std::unique_ptr<Viewer>> viewers_;
};

}  // namespace deskproto::server::rdp
