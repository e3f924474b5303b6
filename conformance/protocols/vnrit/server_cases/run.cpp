#include "conformance/protocols/vnrit/server_cases/run.hpp"

#include "conformance/protocols/suites.hpp"

namespace deskproto::vnrit::server_cases {
namespace {

Suite suite_for(Dialect dialect) {
  Cases cases;
  add_description_cases(cases, dialect);
  add_refusal_cases(cases, dialect);
  add_connection_cases(cases, dialect);
  section_of(cases, dialect, "Cancellation & Cleanup", "disconnection")
      .must("server.survives",
            "The server still greets a viewer after all the others have come and gone.", nullptr)
      .survival();
  return suite_of<Run>(std::move(cases), dialect);
}

}  // namespace

Section::Test with_client(Given given, const ClientTest& test) {
  return [given, test](Run& run) {
    const std::vector<std::pair<Given, std::string>> bases{
        {Given::video, described(run.dialect, "video")},
        {Given::transport, described(run.dialect, "transport")},
        {Given::transport, "answer.sections"},
        {Given::candidates, "candidates.valid"},
        {Given::ice, "connection.ice"},
        {Given::dtls, "connection.dtls"},
        {Given::pointer, "input.absolute"}};
    for (const auto& [step, name] : bases) {
      if (step <= given) run.needs(run.id(name));
    }
    Client client{run, run.target, run.dialect};
    test(run, client);
  };
}

void settle(Run& run, Client& client) {
  try {
    client.settle();
  } catch (const Fault&) {
    run.may_suffer_from(run.id("viewers.two"));
    throw;
  }
}

Section section_of(Cases& cases, Dialect dialect, std::string title) {
  return {cases, std::string{name_of(dialect)}, std::move(title)};
}

Section section_of(Cases& cases, Dialect dialect, const char* in_vnrit, const char* in_selkies) {
  return section_of(cases, dialect,
                    dialect == Dialect::vnrit
                        ? fmt::format("vnrit 0.2.0, {}", in_vnrit)
                        : fmt::format("Selkies protocol 1.0, {}", in_selkies));
}

std::string described(Dialect dialect, std::string_view name) {
  return fmt::format("{}.{}", dialect == Dialect::vnrit ? "offer" : "answer", name);
}

Suite vnrit_suite() { return suite_for(Dialect::vnrit); }
Suite selkies_suite() { return suite_for(Dialect::webrtc); }

}  // namespace deskproto::vnrit::server_cases
