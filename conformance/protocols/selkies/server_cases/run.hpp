#pragma once

#include "conformance/engine/case.hpp"
#include "conformance/protocols/selkies/viewer.hpp"
#include "conformance/protocols/server_run.hpp"

namespace deskproto::selkies::server_cases {

class Run final : public ServerRun {
 public:
  Run(const CheckOptions& options, Dialect spoken) : ServerRun{options}, dialect{spoken} {}

  void visit() override { const Viewer viewer{*this, target, dialect}; }
  /// Of the dialect's case with this name.
  std::string id(std::string_view name) const {
    return fmt::format("{}.{}", name_of(dialect), name);
  }

  Dialect dialect;
};

using engine::Cases;
using Section = engine::Section<Run>;
using ViewerTest = std::function<void(Run&, Viewer&)>;

/// The cases that come from a part of the document, or else from a file of upstream's source.
inline Section section_of(Cases& cases, Dialect dialect, const char* in_document,
                          const char* in_upstream = "") {
  return {cases, std::string{name_of(dialect)},
          dialect == Dialect::document ? fmt::format("Selkies protocol 1.0, {}", in_document)
                                       : fmt::format("selkies-project/selkies, {}", in_upstream)};
}

/// Gives `test` a viewer that has been greeted.
inline Section::Test greeted(const ViewerTest& test) {
  return [test](Run& run) {
    Viewer viewer{run, run.target, run.dialect};
    test(run, viewer);
  };
}

/// Gives `test` a viewer that has the whole picture. Skips the case if there can be none.
inline Section::Test watching(const ViewerTest& test) {
  return [test](Run& run) {
    run.needs_support(run.id("picture.decodes"));
    run.needs(run.id("picture.whole"));
    Viewer viewer{run, run.target, run.dialect};
    viewer.watch();
    test(run, viewer);
  };
}

/// Twice, since stripes that were already on their way can pass for the first answer.
inline void require_service(Run& run, Viewer& viewer) {
  run.needs(run.id("picture.refresh"));
  viewer.refresh();
  viewer.refresh();
}

/// The cases for all but the greeting and the picture.
void add_message_cases(Cases& cases, Dialect dialect);

}  // namespace deskproto::selkies::server_cases
