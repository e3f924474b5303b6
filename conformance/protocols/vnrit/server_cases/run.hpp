#pragma once

#include "conformance/engine/case.hpp"
#include "conformance/protocols/server_run.hpp"
#include "conformance/protocols/vnrit/client.hpp"

namespace deskproto::vnrit::server_cases {

class Run final : public ServerRun {
 public:
  Run(const CheckOptions& options, Dialect spoken) : ServerRun{options}, dialect{spoken} {}

  void visit() override { Client{*this, target, dialect}.describe(); }
  /// Of the dialect's case with this name.
  std::string id(std::string_view name) const {
    return fmt::format("{}.{}", name_of(dialect), name);
  }

  Dialect dialect;
};

using engine::Cases;
using Section = engine::Section<Run>;
using ClientTest = std::function<void(Run&, Client&)>;

/// What must work for a case to be judged. Each takes those before it.
enum class Given { nothing, video, transport, candidates, ice, dtls, pointer };

/// Gives `test` a client of its own.
Section::Test with_client(Given given, const ClientTest& test);

Section section_of(Cases& cases, Dialect dialect, std::string title);
/// The cases that come from a part of vnrit, or else of the Selkies document.
Section section_of(Cases& cases, Dialect dialect, const char* in_vnrit, const char* in_selkies);
/// The name of a case about the server's description, which is in the group `offer` or `answer`.
std::string described(Dialect dialect, std::string_view name);

/// The cases that need no more than the WebSocket.
void add_description_cases(Cases& cases, Dialect dialect);
void add_refusal_cases(Cases& cases, Dialect dialect);
/// Those that bring a peer connection up.
void add_connection_cases(Cases& cases, Dialect dialect);

/// `Client::settle`, which takes a second viewer, and so must not blame a case for an eviction.
void settle(Run& run, Client& client);

}  // namespace deskproto::vnrit::server_cases
