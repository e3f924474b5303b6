// Stands in for this back end in a build without it.

#include "reference_server/backends/wlroots/backend.hpp"
#include "support/failure.hpp"
#include "support/parts.hpp"

#if !DESKPROTO_WLROOTS
namespace deskproto::server::wlroots {

bool can_capture(const std::string& /*display*/) { return false; }

screen::OpenBackend backend(EventLoop& /*loop*/, screen::Options /*options*/) {
  throw Failure{built_with::wlroots.absence()};
}

}  // namespace deskproto::server::wlroots
#endif
