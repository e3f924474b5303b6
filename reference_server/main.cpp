#include <cstdlib>

#include "reference_server/audio/pulse_source.hpp"
#include "reference_server/desktops.hpp"
#include "reference_server/headless/session.hpp"
#include "reference_server/server.hpp"
#include "support/log.hpp"
#include "support/program.hpp"
#include "support/state_folder.hpp"

int main(int count, char** arguments) {
  using namespace deskproto;
  using namespace deskproto::server;
  return run_service("deskproto-server", [&] {
    std::optional<Options> options = parse_options(count, arguments);
    if (!options) return EXIT_SUCCESS;
    log::set_level(options->log_level);
    const Credentials credentials = load_credentials(*options);
    EventLoop loop;
    std::optional<headless::Session> session;
    if (options->headless) {
      options->size = options->size.value_or(screen::usual_size);
      options->display =
          session.emplace(loop, options->command, *options->size, !options->no_audio).display();
    }
    const std::string state_folder = usual_state_folder();
    Server server{
        loop,
        *options,
        credentials,
        {.open_screen = choose_desktop(loop, *options, state_folder),
         .open_sound = [&] { return audio::make_pulse_source(loop, options->audio_source); },
         .state_folder = state_folder}};
    if (session) session->start_command();
    server.run();
    return session ? session->exit_status() : EXIT_SUCCESS;
  });
}
