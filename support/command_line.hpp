#pragma once

#include <fmt/format.h>

#include <CLI/CLI.hpp>

#include "support/failure.hpp"

namespace deskproto {

/// False if the help or the version was asked for, and has been printed. Throws `Failure`.
inline bool parse_command_line(CLI::App& app, int count, char** arguments) {
  try {
    app.parse(count, arguments);
    return true;
  } catch (const CLI::Success& success) {
    app.exit(success);
    return false;
  } catch (const CLI::ParseError& error) {
    throw Failure{fmt::format("{}; see --help", error.what())};
  }
}

}  // namespace deskproto
