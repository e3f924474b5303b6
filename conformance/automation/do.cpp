// `deskproto do`: carries steps out on a live server.

#include <fmt/format.h>
#include <png.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <map>
#include <optional>

#include "conformance/automation/steps.hpp"
#include "conformance/pixels/picture.hpp"
#include "conformance/protocols/target.hpp"
#include "conformance/reports/files.hpp"
#include "proto/adapters/asio_client.hpp"
#include "proto/adapters/libpng.hpp"
#include "support/failure.hpp"
#include "support/printable.hpp"

namespace deskproto::automation {
namespace {

using pixels::Picture;
using proto::PictureView;
using proto::Pixel;
using proto::Rect;
using proto::adapters::VncClient;

/// The server has not done what a step waited for.
class Unmet : public Failure {
 public:
  using Failure::Failure;
};

std::vector<Step> read_steps(const DoOptions& options) {
  if (!options.steps.empty()) return parse_words(options.steps);
  if (options.file.empty() && isatty(STDIN_FILENO) != 0) {
    throw Failure{"give steps, or --file; see deskproto do --help"};
  }
  const bool piped = options.file.empty() || options.file == "-";
  const std::string source = piped ? "standard input" : "'" + printable(options.file) + "'";
  std::string text;
  try {
    text = reports::read_text(piped ? "/dev/stdin" : options.file);
  } catch (const Failure& failure) {
    throw Failure{fmt::format("cannot read the steps in {}: {}", source, failure.what())};
  }
  std::vector<Step> steps = parse_lines(text);
  if (steps.empty()) throw Failure{fmt::format("there are no steps in {}", source)};
  return steps;
}

Picture load_png(const std::string& path) {
  png_image png{.version = PNG_IMAGE_VERSION};
  const std::unique_ptr<png_image, void (*)(png_image*)> cleanup{&png, png_image_free};
  const auto fail = [&](std::string_view why) {
    return Failure{fmt::format("cannot read '{}' as a PNG file: {}", printable(path), why)};
  };
  if (png_image_begin_read_from_file(&png, path.c_str()) == 0) throw fail(png.message);
  if (std::max(png.width, png.height) > proto::rfb::Limits{}.framebuffer_side) {
    throw fail("it is larger than any screen");
  }
  Picture picture{{static_cast<int>(png.width), static_cast<int>(png.height)}};
  png.format = std::endian::native == std::endian::little ? PNG_FORMAT_BGRA : PNG_FORMAT_ARGB;
  // Image editors save 16 bits without saying so, and libpng would take those for linear light.
  png.flags |= PNG_IMAGE_FLAG_16BIT_sRGB;
  if (png_image_finish_read(&png, nullptr, picture.view().data(), 0, nullptr) == 0)
    throw fail(png.message);
  return picture;
}

/// Pixels of `wanted` that are not opaque count as alike.
std::size_t count_unlike(PictureView wanted, PictureView seen) {
  std::size_t count = 0;
  for (int y = 0; y < wanted.height(); ++y) {
    for (int x = 0; x < wanted.width(); ++x) {
      const Pixel pixel = wanted.at(x, y);
      count += pixel >> 24 == 0xFF && ((pixel ^ seen.at(x, y)) & proto::rgb_mask) != 0 ? 1U : 0U;
    }
  }
  return count;
}

proto::adapters::VncClientOptions client_options(const Target& target) {
  proto::adapters::VncClientOptions options{
      .host = target.endpoint.host,
      .port = target.endpoint.port,
      .password = target.password.value_or(""),
      .username = target.username,
      .trust = target.trust,
      .security = target.security,
      .timeout = std::chrono::ceil<std::chrono::milliseconds>(target.timeout)};
  if (target.endpoint.is_unix) options.socket_path = target.endpoint.host;
  if (target.websocket) {
    auto& headers =
        options.websocket.emplace(target.websocket->target, target.websocket->secure).headers;
    const WebSocketOptions& given = target.websocket_options;
    if (!given.token.empty()) headers.emplace_back("Authorization", "Bearer " + given.token);
    if (!given.origin.empty()) headers.emplace_back("Origin", given.origin);
  }
  return options;
}

VncClient connect_to(const Target& target) try {
  return VncClient{client_options(target)};
} catch (const Failure& failure) {
  const std::string_view why = failure.what();
  const auto says = [&](std::string_view words) { return why.find(words) != why.npos; };
  throw Failure{fmt::format("{}: {}{}", target.url(), why,
                            says("not trusted") && target.trust.fingerprint.empty()
                                ? "; give --fingerprint, --ca-file or --insecure"
                            : says("give a password") ? " with --password-file"
                            : says("a security type") ? " (--username, --security)"
                                                      : "")};
}

class Runner {
 public:
  Runner(const Target& target, const DoOptions& options, std::map<std::string, Picture> images)
      : patience_{target.timeout},
        key_delay_{options.key_delay_ms},
        rest_{std::chrono::round<Clock::duration>(
            std::chrono::duration<double>{options.still_seconds})},
        images_{std::move(images)},
        client_{connect_to(target)} {
    remember_picture();
  }

  void run(const Step& step) {
    const bool acts = step.verb <= Verb::resize && step.verb != Verb::clipboard;
    if (acts && !std::exchange(acting_, true)) remember_picture();
    switch (step.verb) {
      case Verb::type: return type(step.text);
      case Verb::key: client_.press(step.text); return client_.pause(key_delay_);
      case Verb::move: return client_.move(step.point);
      case Verb::click: return client_.click(static_cast<std::uint16_t>(1U << (step.number - 1)));
      case Verb::drag: return drag(step.point);
      case Verb::scroll: return client_.scroll(step.number);
      case Verb::copy: return client_.copy(step.text);
      case Verb::clipboard: return print_clipboard();
      case Verb::resize: return resize(step.size);
      case Verb::wait_change: wait_for_change(); break;
      case Verb::wait_still: wait_for_rest(); break;
      case Verb::expect: expect(images_.at(step.text), step.point); break;
      case Verb::screenshot: return save_screenshot(step.text);
      case Verb::sleep: return client_.pause(step.duration);
    }
    acting_ = false;
    remember_picture();
  }

  void finish() { client_.close(); }

 private:
  std::string within_patience() const {
    return fmt::format("within {} s", std::chrono::duration<double>{patience_}.count());
  }

  void remember_picture() {
    const PictureView screen = client_.picture();
    if (remembered_.size() != screen.size()) remembered_ = Picture{screen.size()};
    std::ranges::transform(screen.data(), screen.data() + screen.size().area(),
                           remembered_.view().data(),
                           [](Pixel pixel) { return pixel | ~proto::rgb_mask; });
  }

  /// Like `VncClient::wait`, but looks only once at each update, since a look is slow.
  bool wait_for_picture(const auto& is_right, Clock::duration patience) {
    std::optional<std::uint64_t> judged;
    return client_.wait(
        [&] { return std::exchange(judged, client_.updates()) != client_.updates() && is_right(); },
        patience);
  }

  /// Servers also send pixels that have not changed, so it is the pixels that count.
  bool changes_within(Clock::duration patience) {
    return wait_for_picture(
        [&] {
          const PictureView screen = client_.picture();
          return screen.size() != remembered_.size() ||
                 count_unlike(remembered_.view(), screen) > 0;
        },
        patience);
  }

  void wait_for_change() {
    if (!changes_within(patience_)) throw Unmet{"the screen has not changed " + within_patience()};
  }

  void wait_for_rest() {
    const Clock::time_point deadline = Clock::now() + patience_;
    for (remember_picture(); changes_within(rest_); remember_picture()) {
      if (Clock::now() > deadline)
        throw Unmet{"the screen has not come to rest " + within_patience()};
    }
  }

  void expect(const Picture& image, proto::Point at) {
    const Rect area = Rect::of(image.size(), at);
    const auto fits = [&] { return client_.picture().bounds().contains(area); };
    const auto unlike = [&] { return count_unlike(image.view(), client_.picture().crop(area)); };
    if (wait_for_picture([&] { return fits() && unlike() == 0; }, patience_)) return;
    throw Unmet{fmt::format(
        "the picture has not appeared {}: {}", within_patience(),
        fits() ? fmt::format("{} of its {} pixels differ", unlike(), image.size().area())
               : fmt::format("it reaches past the screen of {}x{}", client_.picture().width(),
                             client_.picture().height()))};
  }

  void type(std::string_view text) {
    while (!text.empty()) {
      const std::size_t size =
          proto::rfb::KeyCombination::for_first_character(proto::as_bytes(text)).size();
      client_.type(text.substr(0, size));
      client_.pause(key_delay_);
      text.remove_prefix(size);
    }
  }

  /// It goes in steps, since applications start a drag only once the pointer has moved a little.
  void drag(proto::Point to) {
    constexpr int steps = 10;
    const proto::Point from = client_.pointer();
    if (!client_.picture().bounds().contains(Rect::of({1, 1}, to))) client_.move(to);
    for (int step = 0; step <= steps; ++step) {
      client_.point(
          {from.x + (to.x - from.x) * step / steps, from.y + (to.y - from.y) * step / steps},
          proto::rfb::button::left);
      client_.pause(std::chrono::milliseconds{10});
    }
    client_.point(to, 0);
  }

  void print_clipboard() {
    if (client_.texts() == 0 && !acting_) client_.request_clipboard();
    if (!client_.wait([&] { return client_.texts() > texts_printed_; }, patience_)) {
      throw Unmet{"the server has sent no copied text " + within_patience()};
    }
    texts_printed_ = client_.texts();
    std::string text = *client_.clipboard();
    // A terminal would obey the server's control characters.
    if (isatty(STDOUT_FILENO) != 0) {
      std::string lines;
      for (std::string_view rest = text; !rest.empty();)
        lines += printable(proto::http::take_until(rest, '\n')) + '\n';
      text = lines;
    }
    reports::write_file(std::string{reports::standard_output},
                        text.ends_with('\n') ? text : text + '\n');
  }

  void resize(proto::Size size) {
    const proto::rfb::ResizeStatus status = client_.resize(size);
    const auto has_size = [&] { return client_.picture().size() == size; };
    if (status != proto::rfb::ResizeStatus::done && status != proto::rfb::ResizeStatus::forwarded) {
      throw Unmet{fmt::format("the server has refused: {}", name_of(status))};
    }
    if (!client_.wait(has_size, patience_))
      throw Unmet{"the size has not changed " + within_patience()};
  }

  void save_screenshot(const std::string& path) {
    client_.refresh();
    std::vector<std::uint8_t> buffer(5 * client_.picture().size().area() + 1024);
    const auto png = proto::adapters::PngEncoder{}.encode(client_.picture(), {}, buffer);
    if (!png) throw Failure{"the screen has no pixels"};
    reports::write_file(path, proto::as_text(*png));
  }

  Clock::duration patience_;
  std::chrono::milliseconds key_delay_;
  Clock::duration rest_;
  std::map<std::string, Picture> images_;
  VncClient client_;
  /// The screen before the input that follows the last wait.
  Picture remembered_;
  bool acting_ = false;
  std::uint64_t texts_printed_ = 0;
};

/// Finds a bad file before anything is sent.
std::map<std::string, Picture> prepare_files(const std::vector<Step>& steps) {
  std::map<std::string, Picture> images;
  for (const Step& step : steps) {
    try {
      if (step.verb == Verb::expect) images.emplace(step.text, load_png(step.text));
      if (step.verb == Verb::screenshot) reports::require_writable({step.text});
    } catch (const Failure& failure) {
      throw Failure{step.label + ": " + failure.what()};
    }
  }
  return images;
}

}  // namespace
}  // namespace deskproto::automation

deskproto::ExitStatus deskproto::run_do(const DoOptions& options) {
  using namespace automation;
  if (protocol_of(options.login) != "rfb") throw Failure{"do speaks only RFB"};
  const std::vector<Step> steps = read_steps(options);
  const Target target{options.login};
  Runner runner{target, options, prepare_files(steps)};
  for (const Step& step : steps) {
    try {
      runner.run(step);
    } catch (const Unmet& unmet) {
      fmt::print(stderr, "deskproto: {}: {}\n", step.label, unmet.what());
      return ExitStatus::at_fault;
    } catch (const Failure& failure) {
      throw Failure{step.label + ": " + failure.what()};
    }
  }
  runner.finish();
  return ExitStatus::all_well;
}
