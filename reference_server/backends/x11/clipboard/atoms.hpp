#pragma once

#include "reference_server/backends/x11/connection.hpp"

namespace deskproto::server::x11 {

/// The names that the ICCCM's selection protocol uses, beyond the predefined ones.
struct SelectionAtoms {
  explicit SelectionAtoms(const Connection& x)
      : clipboard{x.atom("CLIPBOARD")},
        incr{x.atom("INCR")},
        targets{x.atom("TARGETS")},
        timestamp{x.atom("TIMESTAMP")},
        text{x.atom("TEXT")},
        utf8_string{x.atom("UTF8_STRING")},
        utf8_mime_type{x.atom("text/plain;charset=utf-8")} {}

  xcb_atom_t clipboard;
  xcb_atom_t incr;
  xcb_atom_t targets;
  xcb_atom_t timestamp;
  xcb_atom_t text;
  xcb_atom_t utf8_string;
  xcb_atom_t utf8_mime_type;
};

}  // namespace deskproto::server::x11
