#include "reference_server/backends/x11/backend.hpp"

#include <tuple>
#include <utility>

#include "reference_server/backends/x11/capture/capture_thread.hpp"
#include "reference_server/backends/x11/capture/screen_resizer.hpp"
#include "reference_server/backends/x11/input/input.hpp"

namespace deskproto::server::x11 {
namespace {

class X11Backend final : public Backend {
 public:
  X11Backend(const Options& options, const Notify& notify)
      : capture_{options, origin_, notify},
        input_{options.display, origin_, options.clipboard_limit, notify},
        description_{options.display, capture_.capture().name()} {
    if (!options.monitor.empty()) {
      capabilities_.resize = false;
      description_.limits.emplace_back("One monitor of several cannot be resized.");
    }
    if (const auto range = size_range(capture_.connection())) {
      std::tie(capabilities_.smallest, capabilities_.largest) = *range;
    }
  }

  /// Whether RandR can resize this screen shows only when it is tried.
  Capabilities capabilities() const override { return capabilities_; }
  Description describe() const override { return description_; }
  Capture& capture() override { return capture_.capture(); }
  InputSink& input() override { return input_; }
  void start() override {
    capture_.start();
    input_.start();
  }

 private:
  Origin origin_;
  CaptureThread capture_;
  Input input_;
  Capabilities capabilities_;
  Description description_;
};

}  // namespace

OpenBackend backend(Options options) {
  return [chosen = std::move(options)](const Notify& notify) {
    return std::make_unique<X11Backend>(chosen, notify);
  };
}

}  // namespace deskproto::server::x11
