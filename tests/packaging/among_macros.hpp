#pragma once

// The whole library, after the macros that viewers and servers tend to have defined.

// Standard headers come first, since not all of them bear these macros.
#include <algorithm>
#include <array>
#include <charconv>
#include <iterator>
#include <limits>
#include <optional>
#include <span>
#include <string_view>
#include <variant>

// Xlib
#include <X11/XKBlib.h>
#include <X11/Xlib.h>
#include <X11/Xutil.h>

// Qt
#define emit
#define signals public
#define slots
#define forever for (;;)

// <windows.h>, without NOMINMAX
#define min(a, b) ((a) < (b) ? (a) : (b))
#define max(a, b) ((a) > (b) ? (a) : (b))
#define near
#define far
#define small char
#define interface struct

// <complex.h>, which FFTW and other libraries for sound include
#define I 1.0iF

#include "proto/http.hpp"
#include "proto/rdp.hpp"
#include "proto/rdpsnd.hpp"
#include "proto/replit_audio.hpp"
#include "proto/rfb.hpp"
#include "proto/rfb/presenter.hpp"
#include "proto/rfb/viewer.hpp"
#include "proto/selkies.hpp"
#include "proto/webrtc.hpp"
#include "proto/websocket.hpp"
