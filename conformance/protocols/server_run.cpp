#include "conformance/protocols/server_run.hpp"

#include <fmt/format.h>

#include "conformance/reports/standing.hpp"

namespace deskproto {
namespace {

using namespace std::chrono_literals;

/// With `--run`, the address may be left out, or leave the port to us.
std::string address_pattern(const CheckOptions& options) {
  const LoginOptions& login = options.login;
  if (!login.url.empty()) return login.url;
  const char* scheme = login.protocol == "rfb" ? "vnc" : login.protocol == "rdpsnd" ? "rdp" : "ws";
  return fmt::format("{}://127.0.0.1:{{port}}", scheme);
}

bool leaves_port_to_us(const CheckOptions& options) {
  return !options.run.empty() && address_pattern(options).find("{port}") != std::string::npos;
}

Target target_at(const CheckOptions& options, std::uint16_t port) {
  LoginOptions login = options.login;
  if (port != 0) login.url = engine::with_port(address_pattern(options), port);
  return Target{login};
}

}  // namespace

ServerRun::ServerRun(const CheckOptions& options)
    : ServerRun{options, leaves_port_to_us(options) ? engine::free_port() : std::uint16_t{0}} {
  if (leaves_port_to_us(options) && options.run.find("{port}") == std::string::npos) {
    throw Failure{
        "--run has no {port}; put it where the server takes its port, or give an address"};
  }
}

ServerRun::ServerRun(const CheckOptions& options, std::uint16_t port)
    : Run{engine::timeout_of(options.login.timeout_seconds)},
      target{target_at(options, port)},
      options_{options} {}

void ServerRun::begin() {
  if (!can_restart()) return;
  if (!leaves_port_to_us(options_)) {
    try {
      target.connect(loop);
    } catch (const Unreachable&) {
      return start();
    }
    throw Failure{
        fmt::format("something already serves {}, and --run has yet to start its server; "
                    "end it, or use another port",
                    target.url())};
  }
  start();
}

void ServerRun::restart() {
  program_.reset();
  // The old port may not be free again for a minute.
  if (leaves_port_to_us(options_)) target = target_at(options_, engine::free_port());
  start();
}

/// A real session shows that it is up, since some servers count a mere probe as a failed login.
void ServerRun::start() {
  program_.emplace(engine::with_port(options_.run, target.endpoint.port));
  const Clock::time_point deadline = Clock::now() + timeout;
  for (;; pause(20ms)) {
    traffic = {};
    try {
      return visit();
    } catch (const Fault&) {
      return;
    } catch (const Skip&) {
      return;
    } catch (const Failure& failure) {
      if (traffic.heard) throw;
      const std::string end = program_->fate();
      if (end.empty() && Clock::now() < deadline) continue;
      const std::vector<std::string> lines = reports::last_lines(output());
      throw Failure{fmt::format("the server of --run did not come up: {}{}",
                                end.empty() ? failure.what() : end,
                                lines.empty() ? "" : "; its last line was: " + lines.back())};
    }
  }
}

std::string ServerRun::fate() {
  if (!program_) return {};
  // Its sockets close a moment before it has gone.
  const Clock::time_point deadline = Clock::now() + grace();
  while (program_->fate().empty() && Clock::now() < deadline) pause(5ms);
  return program_->fate();
}

std::string ServerRun::output() {
  return program_ ? target.without_secrets(program_->output()) : "";
}

}  // namespace deskproto
