#include <fmt/format.h>

#include <algorithm>
#include <bitset>
#include <filesystem>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "conformance/captures/conclusion.hpp"
#include "conformance/captures/rdp/message.hpp"
#include "conformance/captures/selection.hpp"
#include "conformance/errors.hpp"
#include "conformance/pixels/budget.hpp"
#include "conformance/protocols/rdp/judges/soundtrack.hpp"
#include "conformance/protocols/rfb/judges/framebuffer.hpp"
#include "conformance/protocols/rfb/judges/soundtrack.hpp"
#include "conformance/protocols/selkies/judges/media.hpp"
#include "conformance/protocols/selkies/judges/message.hpp"
#include "support/failure.hpp"
#include "support/printable.hpp"

namespace deskproto::captures {
namespace {

namespace rfb = proto::rfb;

bool is_late(const Origin& origin, const RenderOptions& options) {
  return options.at_seconds && origin.time.count() > *options.at_seconds;
}

/// Finds out, without decoding, which sessions have pixels and which have sound.
class Survey final : public Listener {
 public:
  explicit Survey(const RenderOptions& options) : options_{options} {}

  /// The first session that has the most of what is asked for, if any has some.
  std::optional<unsigned> best() const {
    const auto score = [](const auto& session) { return session.second.count(); };
    const auto found = std::ranges::max_element(sessions_, {}, score);
    return found == sessions_.end() ? std::nullopt : std::optional{found->first};
  }

 private:
  void note(const Origin& origin, bool pixels, bool sound) {
    if (is_late(origin, options_)) return;
    if (pixels && !options_.png.empty()) sessions_[origin.connection.number].set(0);
    if (sound && !options_.wav.empty()) sessions_[origin.connection.number].set(1);
  }

  void on_rfb(const Origin& origin, const rfb::Event& event, rfb::Observer& /*observer*/) override {
    note(origin,
         std::holds_alternative<rfb::Rectangle>(event) ||
             std::holds_alternative<rfb::H264Rectangle>(event),
         std::holds_alternative<rfb::QemuAudioData>(event) ||
             std::holds_alternative<proto::replit_audio::Frame>(event));
  }
  void on_selkies(const Origin& origin, const SelkiesMessage& message, bool /*is_first*/) override {
    note(origin, message.name.ends_with("Stripe"), message.name == selkies::document::Audio::name);
  }
  void on_rdp(const Origin& origin, const RdpMessage& message, bool /*starts_session*/) override {
    note(origin, false, message.sound != nullptr && message.sound->audio);
  }

  const RenderOptions& options_;
  std::map<unsigned, std::bitset<2>> sessions_;
};

class Renderer final : public Selection {
 public:
  Renderer(const RenderOptions& options, std::optional<unsigned> connection)
      : Selection{connection}, options_{options}, wav_{options.wav} {}

  bool has_picture() const { return drawn_ || canvas_.stripes() > 0; }
  bool has_sound() const { return !wav_.empty(); }

  /// These two give what fell short, or nothing.
  std::string write_picture() {
    if (canvas_.stripes() > 0) {
      screen_.resize(canvas_.size());
      canvas_.copy_to(screen_.view());
      updates_ = canvas_.stripes();
      drawn_ = true;
    }
    if (is_rdp_) throw Failure{"of an RDP session only the sound is read; drop --png"};
    if (!drawn_ && options_.at_seconds) return "the session has no pixels by then; raise --at";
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
    if (options_.png.empty() || is_late(origin, options_) || !admit_salvage(origin)) return {};
    if (size != screen_.view().size()) screen_.resize(size);
    return screen_.view();
  }

  void on_salvaged(const Origin& origin, const rfb::Event& event, bool drawn) override {
    if (is_late(origin, options_) || !admit_salvage(origin)) return;
    if (std::holds_alternative<rfb::UpdateEnd>(event)) ++updates_;
    const bool has_pixels = std::holds_alternative<rfb::Rectangle>(event);
    if (!has_pixels && !std::holds_alternative<rfb::CopyRect>(event)) return;
    ++salvaged_;
    if (!drawn) ++undrawn_;
    drawn_ |= drawn && has_pixels;
  }

  void on_event(const Origin& origin, const rfb::Event& event, rfb::Observer& observer) override {
    // An update that has begun is drawn to its end.
    const bool is_part =
        std::visit([](const auto& m) { return requires { m.encoding; }; }, event) ||
        std::holds_alternative<rfb::UpdateEnd>(event);
    stopped_ |= is_late(origin, options_) && !is_part;
    if (stopped_) return observer.set_framebuffer({});
    if (!options_.wav.empty()) soundtrack_.add(event, observer.conversation());
    if (options_.png.empty() || salvaged_ > 0) return;
    if (!afford(event, observer)) {
      observer.set_framebuffer({});
      return note_fault(origin, pixels::PixelBudget::overrun);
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
    if (is_late(origin, options_)) return;
    try {
      if (!options_.png.empty()) canvas_.add(message);
      if (options_.wav.empty()) return;
      opus_.add(message);
      wav_.add(opus_.sound());
      opus_.discard_samples();
    } catch (const Fault& fault) {
      note_fault(origin, fault.what());
    } catch (const Unsupported& limit) {
      note_fault(origin, limit.what());
    }
  }

  void on_rdp_message(const Origin& origin, const RdpMessage& message) override {
    is_rdp_ = true;
    if (options_.wav.empty() || is_late(origin, options_)) return;
    if (message.sound != nullptr && message.sound->audio) {
      wav_.add(rdpsnd_.add(*message.sound->audio));
    }
  }

  const RenderOptions& options_;
  deskproto::rdp::Soundtrack rdpsnd_;
  selkies::SelkiesCanvas canvas_;
  selkies::SelkiesSound opus_;
  deskproto::rfb::Framebuffer screen_;
  pixels::PixelBudget budget_;
  std::uint64_t position_ = 0;
  sound::WavFile wav_;
  deskproto::rfb::Soundtrack soundtrack_{wav_};
  std::size_t updates_ = 0;
  std::size_t salvaged_ = 0;  ///< Rectangles after a part that the capture lacks.
  std::size_t undrawn_ = 0;   ///< Of those.
  bool drawn_ = false;
  bool stopped_ = false;
  bool is_rdp_ = false;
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

/// The first session, unless it lacks what is asked for and the file can be read again for another.
std::unique_ptr<Renderer> render_best_session(const RenderOptions& options) {
  const auto read = [&](std::optional<unsigned> connection) {
    auto file = CaptureFile::open(options.capture);
    auto renderer = std::make_unique<Renderer>(options, connection);
    renderer->read(file);
    return renderer;
  };
  auto renderer = read(options.connection);
  const bool has_all = (options.png.empty() || renderer->has_picture()) &&
                       (options.wav.empty() || renderer->has_sound());
  std::error_code error;
  if (!has_all && !options.connection && renderer->sessions() > 1 && options.capture != "-" &&
      std::filesystem::is_regular_file(options.capture, error)) {
    auto file = CaptureFile::open(options.capture);
    Survey survey{options};
    read_capture(file, survey);
    if (const std::optional<unsigned> best = survey.best()) {
      fmt::print("{}\n", remark_on_choice(file, renderer->sessions(), *best));
      renderer.reset();
      return read(best);
    }
  }
  if (!renderer->remark().empty()) fmt::print("{}\n", renderer->remark());
  return renderer;
}

}  // namespace
}  // namespace deskproto::captures

deskproto::ExitStatus deskproto::run_render(const RenderOptions& options) {
  captures::check_outputs(options);
  const auto chosen = captures::render_best_session(options);
  captures::Renderer& renderer = *chosen;

  std::vector faults{renderer.fault()};
  if (!options.png.empty() && (renderer.found() || renderer.has_picture())) {
    faults.push_back(renderer.write_picture());
  }
  if (renderer.found() && !options.wav.empty()) faults.push_back(renderer.write_sound());
  std::erase(faults, "");
  // The first is the cause of any others.
  return captures::conclude(faults.empty() ? "" : faults.front());
}
