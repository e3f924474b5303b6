#include "reference_server/audio/pulse_source.hpp"
#include "reference_server/backends/x11/backend.hpp"
#include "reference_server/kept_certificate.hpp"
#include "reference_server/server.hpp"
#include "support/log.hpp"
#include "support/program.hpp"

int main(int count, char** arguments) {
  using namespace deskproto;
  using namespace deskproto::server;
  return run_service("deskproto-server", [&] {
    const std::optional<Options> options = parse_options(count, arguments);
    if (!options) return;
    log::set_level(options->log_level);
    EventLoop loop;
    const Devices devices{
        .open_screen =
            x11::backend({options->display, options->framerate, options->clipboard_limit}),
        .open_sound = [&] { return audio::make_pulse_source(loop, options->audio_source); },
        .state_folder = usual_state_folder()};
    Server{loop, *options, load_credentials(*options), devices}.run();
  });
}
