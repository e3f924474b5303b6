#include "reference_server/key_filter.hpp"

#include <fmt/format.h>
#include <xkbcommon/xkbcommon.h>

#include <algorithm>
#include <charconv>
#include <span>
#include <utility>

#include "proto/selkies/key_codes.hpp"
#include "support/failure.hpp"

namespace deskproto::server {
namespace {

using namespace desktop;

class FilteredController final : public Controller {
 public:
  FilteredController(std::unique_ptr<Controller> inner, std::span<const std::uint32_t> blocked)
      : inner_{std::move(inner)}, blocked_{blocked} {}

  void key(std::uint32_t keysym, bool down) override {
    if (!blocks(keysym)) inner_->key(keysym, down);
  }
  void scancode(std::uint32_t xt_code, std::uint32_t keysym, bool down) override {
    if (!blocks(keysym) && !blocks_key(xt_code, keysym == 0))
      inner_->scancode(xt_code, keysym, down);
  }

  std::uint64_t id() const override { return inner_->id(); }
  void pointer(proto::Point position, std::uint16_t buttons) override {
    inner_->pointer(position, buttons);
  }
  void set_clipboard(std::string utf8) override { inner_->set_clipboard(std::move(utf8)); }
  std::uint64_t resize(proto::Size size, Monitors monitors) override {
    return inner_->resize(size, std::move(monitors));
  }
  bool holding() const override { return inner_->holding(); }
  void suspend() override { inner_->suspend(); }
  bool congested() const override { return inner_->congested(); }

 private:
  bool blocks(std::uint32_t keysym) const { return std::ranges::count(blocked_, keysym) > 0; }

  /// Keys that type no character lie alike in most layouts. Any other that comes with no keysym
  /// is taken for what it is on a US keyboard.
  bool blocks_key(std::uint32_t xt_code, bool unnamed) const {
    constexpr std::uint32_t first_function_keysym = 0xFF00;
    return xt_code != 0 && std::ranges::any_of(proto::selkies::physical_keys, [&](const auto& key) {
             return key.scancode == xt_code && (unnamed || key.keysym >= first_function_keysym) &&
                    blocks(key.keysym);
           });
  }

  std::unique_ptr<Controller> inner_;
  std::span<const std::uint32_t> blocked_;
};

class FilteredDesktop final : public Desktop {
 public:
  FilteredDesktop(std::unique_ptr<Desktop> inner, std::vector<std::uint32_t> blocked)
      : inner_{std::move(inner)}, blocked_{std::move(blocked)} {}

  std::unique_ptr<Controller> make_controller() override {
    return std::make_unique<FilteredController>(inner_->make_controller(), blocked_);
  }

  void watch(Watcher& watcher) override { inner_->watch(watcher); }
  void unwatch(Watcher& watcher) override { inner_->unwatch(watcher); }
  proto::Size size() const override { return inner_->size(); }
  std::shared_ptr<const Monitors> monitors() const override { return inner_->monitors(); }
  std::shared_ptr<const Frame> frame() const override { return inner_->frame(); }
  void release_frame() override { inner_->release_frame(); }
  void request_frame() override { inner_->request_frame(); }
  std::uint64_t refresh() override { return inner_->refresh(); }
  std::shared_ptr<const Cursor> cursor() const override { return inner_->cursor(); }
  proto::Point pointer() const override { return inner_->pointer(); }
  Leds leds() const override { return inner_->leds(); }
  std::shared_ptr<const std::string> clipboard() const override { return inner_->clipboard(); }

 private:
  std::unique_ptr<Desktop> inner_;
  std::vector<std::uint32_t> blocked_;
};

}  // namespace

std::uint32_t parse_keysym(const std::string& text) {
  std::uint32_t keysym = xkb_keysym_from_name(text.c_str(), XKB_KEYSYM_NO_FLAGS);
  if (keysym != XKB_KEY_NoSymbol) return keysym;
  const char* end = text.data() + text.size();
  if (std::from_chars(text.data(), end, keysym).ptr == end && keysym != 0) return keysym;
  throw Failure{fmt::format(
      "--block-keysyms: '{}' is no keysym; give a name or a number, such as Super_L or 0xffeb",
      text)};
}

std::unique_ptr<Desktop> block_keysyms(std::unique_ptr<Desktop> desktop,
                                       std::vector<std::uint32_t> keysyms) {
  if (keysyms.empty()) return desktop;
  return std::make_unique<FilteredDesktop>(std::move(desktop), std::move(keysyms));
}

}  // namespace deskproto::server
