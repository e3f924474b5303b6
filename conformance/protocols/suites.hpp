#pragma once

// What each protocol gives `check` and `check-viewer`.

#include <memory>

#include "conformance/commands.hpp"
#include "conformance/engine/case.hpp"

namespace deskproto {

struct Suite {
  engine::Cases cases;
  /// Makes the kind of run that the cases take. Throws `Failure`.
  std::function<std::unique_ptr<engine::Run>(const CheckOptions&)> make_run;
};

template <class ProtocolRun, class... Settings>
Suite suite_of(engine::Cases cases, Settings... settings) {
  return {std::move(cases), [=](const CheckOptions& options) {
            return std::make_unique<ProtocolRun>(options, settings...);
          }};
}

namespace rfb::server_cases {
Suite suite();
}
namespace rfb::viewer_cases {
Suite suite();
}
namespace rdp::viewer_cases {
Suite suite();
}
namespace rdp::server_cases {
Suite suite();
}
namespace selkies::server_cases {
Suite document_suite();
Suite upstream_suite();
}  // namespace selkies::server_cases
namespace vnrit::server_cases {
Suite vnrit_suite();
Suite selkies_suite();
}  // namespace vnrit::server_cases

}  // namespace deskproto
