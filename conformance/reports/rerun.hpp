#pragma once

#include <string>
#include <string_view>

#include "conformance/commands.hpp"

namespace deskproto::reports {

/// `word` as a shell must be given it.
std::string shell_word(std::string_view word);

/// The URL and the login options, each after a space, for a command that reruns a failure. Reports
/// get published, so the reader is left to fill in TOKEN and QUERY. `url` is the target's, which
/// has no query.
std::string login_words(const std::string& url, const LoginOptions& login);

std::string replay_command(const ReplayOptions& options, const std::string& url);
/// Adds to `start`, which has the command's name and its login words, what a verdict depends on.
std::string check_command(const CheckOptions& options, const std::string& start,
                          const SelectionOptions& selection);

}  // namespace deskproto::reports
