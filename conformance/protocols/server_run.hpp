#pragma once

#include <optional>

#include "conformance/engine/program.hpp"
#include "conformance/engine/run.hpp"
#include "conformance/protocols/target.hpp"

namespace deskproto {

/// A run against a server, which it starts itself if `--run` says how.
class ServerRun : public engine::Run {
 public:
  /// Throws `Failure`.
  explicit ServerRun(const CheckOptions& options);

  std::string address() const override { return target.url(); }
  void begin() override;
  bool can_restart() const override { return !options_.run.empty(); }
  void restart() override;
  std::string fate() override;
  std::string output() override;

  Target target;

 protected:
  const CheckOptions& options_;

 private:
  ServerRun(const CheckOptions& options, std::uint16_t port);
  void start();

  std::optional<engine::Program> program_;
};

}  // namespace deskproto
