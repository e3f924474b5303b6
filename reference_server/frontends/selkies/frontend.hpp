#pragma once

#include <memory>
#include <vector>

#include "reference_server/frontends/selkies/settings.hpp"
#include "reference_server/frontends/services.hpp"
#include "support/connection_limits.hpp"
#include "support/websocket_stream.hpp"

namespace deskproto::selkies {

class EncoderThreads;
class Viewer;

enum class Dialect { document, upstream };

/// Serves the desktop in the WebSocket dialects of Selkies to any number of viewers.
class Frontend {
 public:
  Frontend(const Services& services, Settings settings);
  ~Frontend();

  /// The dialects have no login, so the viewer must have been let in already.
  void add_viewer(Dialect dialect, std::unique_ptr<WebSocketStream> stream,
                  std::unique_ptr<Ticket> ticket);

 private:
  friend class Viewer;

  void remove(const Viewer& viewer);

  Services services_;
  Settings settings_;
  std::unique_ptr<EncoderThreads> encoders_;
  std::vector<std::unique_ptr<Viewer>> viewers_;
};

}  // namespace deskproto::selkies
