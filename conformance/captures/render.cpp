#include <fmt/format.h>

#include <filesystem>
#include <utility>
#include <vector>

#include "conformance/captures/conclusion.hpp"
#include "conformance/captures/pixel_budget.hpp"
#include "conformance/captures/rdp/message.hpp"
#include "conformance/captures/rdp/soundtrack.hpp"
#include "conformance/captures/screen.hpp"
#include "conformance/captures/selection.hpp"
#include "conformance/captures/selkies_media.hpp"
#include "conformance/captures/soundtrack.hpp"
#include "conformance/client/errors.hpp"
#include "support/failure.hpp"
#include "support/printable.hpp"

namespace deskproto::captures {
namespace {

namespace rfb = proto::rfb;

class Renderer final : public Selection {
 public:
  explicit Renderer(const RenderOptions& options)
      : Selection{options.connection}, options_{options}, wav_{options.wav} {}

  bool has_picture() const { return drawn_; }

  /// These two give what fell short, or nothing.
  std::string write_picture() {
    if (canvas_.stripes() > 0) {
      screen_.resize(canvas_.size());
      canvas_.copy_to(screen_.view());
      updates_ = canvas_.stripes();
      drawn_ = true;
    }
    if (!drawn_ || screen_.view().size().empty()) {
      return "the session has no pixels; capture until the viewer shows the screen";
    }
    screen_.write_png(options_.png);
    fmt::print("{}: {}x{}, after {} update{}\n", printable(options_.png), screen_.view().width(),
               screen_.view().height(), updates_, updates_ == 1 ? "" : "s");
    if (salvaged_ > 0) {
      fmt::print("{} of the {} rectangles after the missing part could be drawn\n",
                 salvaged_ - undrawn_, salvaged_);
    }
    return {};
  }

  std::string write_sound() {
    wav_.finish();
    if (!wav_.empty()) {
      fmt::print("{}: {:.2f} s, {}, {} Hz\n", printable(options_.wav), wav_.seconds(),
                 wav_.channels() == 1 ? "mono" : "stereo", wav_.rate());
    }
    if (!soundtrack_.fault().empty()) return "the sound does not decode: " + soundtrack_.fault();
    if (!rdpsnd_.fault().empty()) return "the sound does not decode: " + rdpsnd_.fault();
    if (!wav_.empty()) return {};
    return "the session has no sound; capture one with Replit, QEMU, Selkies or RDP audio, or "
           "drop --wav";
  }

 private:
  void on_session() override {
    screen_ = {};
    updates_ = salvaged_ = undrawn_ = 0;
    drawn_ = false;
  }

  proto::MutablePictureView canvas_for_salvage(const Origin& origin, proto::Size size) override {
    if (options_.png.empty() || !admit_salvage(origin)) return {};
    if (size != screen_.view().size()) screen_.resize(size);
    return screen_.view();
  }

  void on_salvaged(const Origin& origin, const rfb::Event& event, bool drawn) override {
    if (!admit_salvage(origin)) return;
    if (std::holds_alternative<rfb::UpdateEnd>(event)) ++updates_;
    const bool has_pixels = std::holds_alternative<rfb::Rectangle>(event);
    if (!has_pixels && !std::holds_alternative<rfb::CopyRect>(event)) return;
    ++salvaged_;
    if (!drawn) ++undrawn_;
    drawn_ |= drawn && has_pixels;
  }

  void on_event(const Origin& origin, const rfb::Event& event, rfb::Observer& observer) override {
    if (!options_.wav.empty()) soundtrack_.add(event, observer.conversation());
    if (options_.png.empty() || salvaged_ > 0) return;
    if (!afford(event, observer)) {
      observer.set_framebuffer({});
      return note_fault(origin, PixelBudget::overrun);
    }
    if (const proto::Size size = observer.conversation().size(); size != screen_.view().size()) {
      screen_.resize(size);
      observer.set_framebuffer(screen_.view());
    }
    const auto* video = std::get_if<rfb::H264Rectangle>(&event);
    if (video != nullptr && !screen_.draw(*video)) {
      note_fault(origin, "an H.264 rectangle does not decode");
    }
    drawn_ |= video != nullptr || std::holds_alternative<rfb::Rectangle>(event);
    if (std::holds_alternative<rfb::UpdateEnd>(event)) ++updates_;
  }

  bool afford(const rfb::Event& event, const rfb::Observer& observer) {
    const std::uint64_t position = observer.position(Side::server);
    budget_.earn(position - std::exchange(position_, position));
    proto::Size work = observer.conversation().size();
    if (work == screen_.view().size()) work = {};
    proto::match(
        event, [&](const rfb::Rectangle& drawn) { work = drawn.area.size(); },
        [&](const rfb::CopyRect& copy) { work = copy.area.size(); },
        [&](const rfb::H264Rectangle& video) {
          if (video.payload.last()) work = video.area.size();
        });
    return budget_.spend(work);
  }

  void on_message(const Origin& origin, const SelkiesMessage& message) override {
    try {
      if (!options_.png.empty()) canvas_.add(message);
      if (options_.wav.empty()) return;
      opus_.add(message);
      wav_.add(opus_.sound());
      opus_.discard_samples();
    } catch (const client::Fault& fault) {
      note_fault(origin, fault.what());
    } catch (const client::Unsupported& limit) {
      note_fault(origin, limit.what());
    }
  }

  void on_rdp_message(const Origin& /*origin*/, const RdpMessage& message) override {
    if (!options_.png.empty())
      throw Failure{"of an RDP session only the sound is read; drop --png"};
    if (message.sound != nullptr && message.sound->audio) {
      wav_.add(rdpsnd_.add(*message.sound->audio));
    }
  }

  const RenderOptions& options_;
  rdpsnd::Soundtrack rdpsnd_;
  SelkiesCanvas canvas_;
  SelkiesSound opus_;
  Screen screen_;
  PixelBudget budget_;
  std::uint64_t position_ = 0;
  sound::WavFile wav_;
  Soundtrack soundtrack_{wav_};
  std::size_t updates_ = 0;
  std::size_t salvaged_ = 0;  ///< Rectangles after a part that the capture lacks.
  std::size_t undrawn_ = 0;   ///< Of those.
  bool drawn_ = false;
};

void check_outputs(const RenderOptions& options) {
  if (options.png.empty() && options.wav.empty()) {
    throw Failure{"there is nothing to render; give --png FILE, --wav FILE or both"};
  }
  if (options.png == options.wav) throw Failure{"--png and --wav name one file; give each its own"};
  for (const std::string& output : {options.png, options.wav}) {
    if (std::error_code absent; std::filesystem::equivalent(options.capture, output, absent)) {
      throw Failure{
          fmt::format("{} is the capture itself; write to another file", printable(output))};
    }
  }
}

}  // namespace
}  // namespace deskproto::captures

deskproto::ExitStatus deskproto::run_render(const RenderOptions& options) {
  captures::check_outputs(options);
  auto file = captures::CaptureFile::open(options.capture);
  captures::Renderer renderer{options};
  renderer.read(file);
  if (!renderer.remark().empty()) fmt::print("{}\n", renderer.remark());

  std::vector faults{renderer.fault()};
  if (!options.png.empty() && (renderer.found() || renderer.has_picture())) {
    faults.push_back(renderer.write_picture());
  }
  if (renderer.found() && !options.wav.empty()) faults.push_back(renderer.write_sound());
  std::erase(faults, "");
  // The first is the cause of any others.
  return captures::conclude(faults.empty() ? "" : faults.front());
}
