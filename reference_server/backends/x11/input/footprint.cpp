#include "reference_server/backends/x11/input/footprint.hpp"

#include <fmt/format.h>

#include <span>
#include <string>

namespace deskproto::server::x11 {
namespace {

// The property is a list of 32-bit words: the version, the buttons, and then two for each key that
// is down or lent. Those are its keycode, with `key_down` if it is down, and the lent keysym.
constexpr std::uint32_t format_version = 1;
constexpr std::uint32_t key_down = 0x100;
constexpr std::uint32_t most_words = 2 + 2 * 256;
/// An X server has no more clients than this.
constexpr int most_servers = 2048;

}  // namespace

FootprintRecord::FootprintRecord(const Connection& x)
    : x_{x}, root_{xcb_setup_roots_iterator(xcb_get_setup(x)).data->root} {
  // Names are taken lowest first and atoms last, so none follows the first that does not exist.
  for (int number = 0; number < most_servers; ++number) {
    const std::string name = fmt::format("_DESKPROTO_INPUT_{}", number);
    const xcb_atom_t atom = x.atom(name, property_ != XCB_ATOM_NONE);
    if (atom == XCB_ATOM_NONE) break;
    const auto selection = x.reply(xcb_get_selection_owner_reply, xcb_get_selection_owner(x, atom));
    if (!selection || selection->owner != XCB_NONE) continue;
    if (property_ == XCB_ATOM_NONE) {
      property_ = atom;
      xcb_set_selection_owner(x, x.create_hidden_window(), atom, XCB_CURRENT_TIME);
    }
    collect(atom);
  }
}

void FootprintRecord::collect(xcb_atom_t property) {
  constexpr std::uint8_t and_delete = 1;
  const auto reply =
      x_.reply(xcb_get_property_reply,
               xcb_get_property(x_, and_delete, root_, property, XCB_ATOM_CARDINAL, 0, most_words));
  if (!reply || reply->format != 32) return;
  const std::span words{static_cast<const std::uint32_t*>(xcb_get_property_value(reply.get())),
                        reply->value_len};
  if (words.size() < 2 || words[0] != format_version) return;
  Footprint& footprint = abandoned_.emplace_back();
  footprint.buttons = static_cast<std::uint16_t>(words[1]);
  for (std::size_t at = 2; at + 1 < words.size(); at += 2) {
    const auto key = static_cast<std::uint8_t>(words[at]);
    footprint.keys[key] = (words[at] & key_down) != 0;
    footprint.lent_keysyms[key] = words[at + 1];
  }
}

void FootprintRecord::update(const Footprint& footprint) {
  if (footprint == recorded_) return;
  recorded_ = footprint;
  if (footprint == Footprint{}) {
    xcb_delete_property(x_, root_, property_);
    return;
  }
  std::array<std::uint32_t, most_words> words{format_version, footprint.buttons};
  std::uint32_t count = 2;
  for (std::uint32_t key = 0; key < footprint.keys.size(); ++key) {
    if (!footprint.keys[key] && footprint.lent_keysyms[key] == 0) continue;
    words[count++] = key | (footprint.keys[key] ? key_down : 0);
    words[count++] = footprint.lent_keysyms[key];
  }
  xcb_change_property(x_, XCB_PROP_MODE_REPLACE, root_, property_, XCB_ATOM_CARDINAL, 32, count,
                      words.data());
}

}  // namespace deskproto::server::x11
