#pragma once

#include <CLI/CLI.hpp>

namespace deskproto::server {

/// Adds `--config FILE`, whose `name = value` lines stand for the app's other options.
void declare_config_file(CLI::App& app);

}  // namespace deskproto::server
