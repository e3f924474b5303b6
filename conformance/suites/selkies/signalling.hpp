#pragma once

#include "conformance/suites/run.hpp"
#include "conformance/vnrit/client.hpp"

namespace deskproto::vnrit {

using suites::require;
using suites::Run;
using suites::skip_unless;

/// Adds the cases of one signalling dialect. Each test gets a client of its own.
class SignallingSuite {
 public:
  using Test = std::function<void(Run&, Client&)>;

  explicit SignallingSuite(Dialect dialect) : dialect_{dialect} {}

  bool is_vnrit() const { return dialect_ == Dialect::vnrit; }
  /// A case about the server's description, which is in the group `offer` or `answer`.
  std::string described(std::string_view name) const {
    return fmt::format("{}.{}", is_vnrit() ? "offer" : "answer", name);
  }
  std::string id(std::string_view name) const {
    return fmt::format("{}.{}", name_of(dialect_), name);
  }

  void section(std::string title) { section_ = std::move(title); }
  void section(const char* in_vnrit, const char* in_selkies) {
    section_ = is_vnrit() ? fmt::format("vnrit 0.2.0, {}", in_vnrit)
                          : fmt::format("Selkies protocol 1.0, {}", in_selkies);
  }
  /// The cases that follow are skipped if this one has failed.
  void build_on(std::string_view name) { bases_.push_back(id(name)); }

  suites::Case& must(std::string_view name, const char* rule, const Test& test) {
    return place().must(name, rule, with_client(test));
  }
  suites::Case& should(std::string_view name, const char* rule, const Test& test) {
    return place().should(name, rule, with_client(test));
  }

  suites::Cases cases;

 private:
  suites::Section place() { return {cases, std::string{name_of(dialect_)}, section_}; }

  suites::Case::Test with_client(const Test& test) const {
    return [test, dialect = dialect_, bases = bases_](Run& run) {
      for (const std::string& base : bases) run.needs(base);
      Client client{run.loop, run.target, dialect};
      test(run, client);
    };
  }

  Dialect dialect_;
  std::string section_;
  std::vector<std::string> bases_;
};

/// The cases that need no more than the WebSocket.
void add_description_cases(SignallingSuite& suite);
void add_refusal_cases(SignallingSuite& suite);
/// Those that bring a peer connection up.
void add_connection_cases(SignallingSuite& suite);

}  // namespace deskproto::vnrit
