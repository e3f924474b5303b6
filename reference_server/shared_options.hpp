#pragma once

#include <CLI/CLI.hpp>

#include "support/command_line.hpp"
#include "support/log.hpp"

namespace deskproto::server {

/// The options that mean the same to the server and to the proxy.
template <class Options>
void declare_shared_options(CLI::App& app, Options& options) {
  app.add_option("--audio-source", options.audio_source,
                 "The PulseAudio source, in place of the default sink's monitor")
      ->type_name("NAME");
  app.add_option("--allow-origin", options.allowed_origins,
                 "Let pages from this origin connect; may be repeated")
      ->type_name("ORIGIN")
      ->take_all();
  CLI::Option* cert =
      app.add_option("--tls-cert", options.tls_cert, "Encrypt, with this PEM certificate");
  CLI::Option* key = app.add_option("--tls-key", options.tls_key, "The certificate's PEM key");
  cert->type_name("FILE")->needs(key);
  key->type_name("FILE")->needs(cert);
  app.add_option("--login-time", options.login_seconds, "How long a login may take")
      ->check(CLI::Range(1, 3600))
      ->type_name("SECONDS")
      ->capture_default_str();
  app.add_option("--log-level", options.log_level, "off, error, warn, info, debug or trace")
      ->check([](const std::string& name) {
        return log::is_level(name)
                   ? ""
                   : "'" + name +
                         "' is not a log level; use off, error, warn, info, debug or trace";
      })
      ->type_name("LEVEL")
      ->capture_default_str();
}

}  // namespace deskproto::server
