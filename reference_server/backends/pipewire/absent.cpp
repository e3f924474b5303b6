// Stands in for this back end in a build without it.

#include "reference_server/backends/pipewire/backend.hpp"
#include "support/failure.hpp"
#include "support/parts.hpp"

#if !DESKPROTO_PIPEWIRE
namespace deskproto::server::pipewire {

screen::OpenBackend backend(EventLoop& /*loop*/, Interface /*interface*/,
                            screen::Options /*options*/, std::string /*state_folder*/) {
  throw Failure{
      "cannot share this Wayland session: " +
      (built_with::wlroots ? "" : built_with::wlroots.absence() + ", for sway and its kin; ") +
      built_with::pipewire.absence()};
}

}  // namespace deskproto::server::pipewire
#endif
