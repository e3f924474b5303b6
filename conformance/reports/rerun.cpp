#include "conformance/reports/rerun.hpp"

#include <fmt/format.h>

namespace deskproto::reports {

std::string shell_word(std::string_view word) {
  constexpr std::string_view plain =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-+.,/:@";
  if (!word.empty() && word.find_first_not_of(plain) == std::string_view::npos) {
    return std::string{word};
  }
  std::string quoted = "'";
  for (const char c : word) quoted += c == '\'' ? std::string{"'\\''"} : std::string{c};
  return quoted + "'";
}

std::string login_words(const std::string& url, const LoginOptions& login) {
  const LoginOptions usual;
  const bool has_query = login.url.find('?') != std::string::npos;
  std::string words = url.empty() ? "" : " " + shell_word(has_query ? url + "?QUERY" : url);
  const auto add = [&](std::string_view option, const std::string& value) {
    if (!value.empty()) words += fmt::format(" --{} {}", option, shell_word(value));
  };
  add("protocol", login.protocol == usual.protocol ? "" : login.protocol);
  add("username", login.username);
  add("sound-channel", login.sound_channel);
  add("password-file", login.password_file);
  add("rfbauth", login.rfbauth);
  add("token", login.token.empty() ? "" : "TOKEN");
  add("token-file", login.token_file);
  add("origin", login.origin);
  add("ca-file", login.ca_file);
  add("fingerprint", login.fingerprint);
  for (const std::string& type : login.security) add("security", type);
  if (login.insecure) words += " --insecure";
  if (login.timeout_seconds != usual.timeout_seconds) {
    add("timeout", fmt::format("{}", login.timeout_seconds));
  }
  return words;
}

std::string replay_command(const ReplayOptions& options, const std::string& url) {
  std::string command = fmt::format("deskproto replay {}{}", shell_word(options.capture),
                                    login_words(url, options.login));
  if (!options.run.empty()) command += " --run " + shell_word(options.run);
  if (!options.listen.empty()) command += " --listen " + shell_word(options.listen);
  if (options.connection) command += fmt::format(" --connection {}", *options.connection);
  return command + (options.with_input ? " --with-input" : "") +
         (options.report.strict ? " --strict" : "");
}

std::string check_command(const CheckOptions& options, const std::string& start,
                          const SelectionOptions& selection) {
  std::string command = start;
  const auto add = [&](std::string_view option, const std::string& value) {
    if (!value.empty()) command += fmt::format(" --{} {}", option, shell_word(value));
  };
  add("run", options.run);
  add("listen", options.listen);
  add("tls-cert", options.tls_certificate);
  add("tls-key", options.tls_key);
  add("display", options.display);
  for (const std::string& pattern : selection.only) add("only", pattern);
  for (const std::string& pattern : selection.skip) add("skip", pattern);
  for (const std::string& pattern : selection.required) add("require", pattern);
  return command + (selection.intrusive ? " --intrusive" : "") +
         (options.report.strict ? " --strict" : "");
}

}  // namespace deskproto::reports
